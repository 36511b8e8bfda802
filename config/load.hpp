#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/expected.hpp"
#include "config/settings.hpp"

namespace rtugate {

struct Configuration {
  Settings settings;
  /// What is legal but probably not meant.
  std::vector<std::string> warnings;
  /// The file as plain JSON, without its comments.
  std::string text;
};

/// The flags of `rtugate run`, as typed.
struct RunFlags {
  std::string serial;
  std::optional<std::string> baud;
  std::optional<std::string> format;
  std::optional<std::string> listen;
  std::optional<std::string> http;
};

/// A problem names the file, the place, the bad value and what would be right.
Expected<Configuration> load_configuration(const std::string& path);
/// As `load_configuration`, for a file whose bytes are at hand.
Expected<Configuration> parse_configuration(std::string_view content, const std::string& path);
Expected<Configuration> configuration_from(const RunFlags& flags);

Problem bad_flag(std::string_view flag, std::string_view value, std::string_view complaint);
Expected<int> baud_from_flag(std::string_view text);
Expected<CharacterFormat> format_from_flag(std::string_view text);
/// A register's address as on the wire, in decimal or with 0x.
Expected<std::uint16_t> register_from_flag(std::string_view flag, std::string_view text);

}  // namespace rtugate
