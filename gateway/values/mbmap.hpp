#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>

#include "gateway/values/map.hpp"

// Reads mbmap version 2, the format of github.com/nobrega8/mbmap-library. Comments cite its
// specification as MAP. Keys that bear on no value and no read are not looked at.
namespace rtugate::values {

inline constexpr std::size_t max_map_mebibytes = 4;
/// With their parts.
inline constexpr std::size_t max_registers = 10'000;

/// A problem names the file, the register and the cause.
Expected<std::shared_ptr<const Map>> load_map(const std::string& path);
/// The same for a file whose bytes are at hand.
Expected<std::shared_ptr<const Map>> parse_map(std::string_view content, const std::string& path);

}  // namespace rtugate::values
