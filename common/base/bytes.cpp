#include "common/base/bytes.hpp"

#include <fmt/format.h>

namespace rtugate {

std::string to_hex(Bytes bytes) { return fmt::format("{:02X}", fmt::join(bytes, " ")); }

}  // namespace rtugate
