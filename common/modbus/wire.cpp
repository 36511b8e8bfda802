#include "common/modbus/wire.hpp"

#include <fmt/core.h>

#include <cctype>

namespace rtugate {

std::optional<CharacterFormat> parse_format(std::string_view text) {
  if (text.size() != 3) return std::nullopt;
  const auto parity = static_cast<Parity>(std::toupper(static_cast<unsigned char>(text[1])));
  const bool valid = (text[0] == '7' || text[0] == '8') && (text[2] == '1' || text[2] == '2') &&
                     (parity == Parity::none || parity == Parity::even || parity == Parity::odd);
  if (!valid) return std::nullopt;
  return CharacterFormat{text[0] - '0', parity, text[2] - '0'};
}

std::string to_string(CharacterFormat format) {
  return fmt::format("{}{}{}", format.data_bits, static_cast<char>(format.parity),
                     format.stop_bits);
}

std::string to_string(const Wire& wire) {
  return fmt::format("{} {}", wire.baud, to_string(wire.format));
}

}  // namespace rtugate
