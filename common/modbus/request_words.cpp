#include "common/modbus/request_words.hpp"

#include <fmt/core.h>

#include "common/modbus/functions.hpp"

namespace rtugate {
std::string describe_block(const Block& block) {
  constexpr std::array names{"coil", "discrete input", "holding register", "input register"};
  const char* name = names[static_cast<std::size_t>(block.table)];
  if (block.count == 1) return fmt::format("{} {}", name, block.first);
  return fmt::format("{} {}s from {}", block.count, name, block.first);
}

std::string describe_exception(std::uint8_t code) {
  constexpr std::array<std::string_view, 12> names{"",
                                                   "illegal function",
                                                   "illegal data address",
                                                   "illegal data value",
                                                   "device failure",
                                                   "acknowledge",
                                                   "device busy",
                                                   "negative acknowledge",
                                                   "memory parity error",
                                                   "",
                                                   "gateway path unavailable",
                                                   "gateway target device failed to respond"};
  const std::string_view name = code < names.size() ? names[code] : "";
  return fmt::format("exception {:02X}{}{}", code, name.empty() ? "" : ", ", name);
}

std::string describe_request(Bytes pdu) {
  const auto read = block_read(pdu);
  const auto written = block_written(pdu);
  if (read && written)
    return fmt::format("write {} and read {}", describe_block(*written), describe_block(*read));
  if (read) return "read " + describe_block(*read);
  if (written) return "write " + describe_block(*written);
  if (is_loopback(pdu)) return "loopback";
  const std::string_view name = function_name(pdu[0]);
  return name.empty() ? fmt::format("function {}", pdu[0]) : std::string(name);
}

}  // namespace rtugate
