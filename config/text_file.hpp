#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "common/base/expected.hpp"

namespace rtugate {

inline constexpr std::size_t max_file_bytes = 1024UL * 1024;

/// The bytes of a file of at most `max_file_bytes`. A problem does not name the file.
Expected<std::string> read_file(const std::string& path);

/// UTF-8 without a byte-order mark and with LF line ends, from UTF-8 or UTF-16.
Expected<std::string> decode_text(std::string_view bytes);

}  // namespace rtugate
