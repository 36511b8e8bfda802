#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "common/base/expected.hpp"

namespace rtugate {

/// The bytes of a file. A problem does not name the file.
Expected<std::string> read_file(const std::string& path, std::size_t max_mebibytes = 1);
Problem in_file(const std::string& path, std::string_view message);

/// UTF-8 without a byte-order mark and with LF line ends, from UTF-8 or UTF-16.
Expected<std::string> decode_text(std::string_view bytes);

}  // namespace rtugate
