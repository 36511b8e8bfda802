#include "common/modbus/rtu.hpp"

#include <array>
#include <bit>

namespace rtugate {
namespace {

constexpr auto crc_table = [] {
  std::array<std::uint16_t, 256> table{};
  for (unsigned byte = 0; byte < table.size(); ++byte) {
    unsigned crc = byte;
    for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1) ^ ((crc & 1) != 0 ? 0xA001 : 0);
    table[byte] = static_cast<std::uint16_t>(crc);
  }
  return table;
}();

/// The last two bytes of a frame as a big-endian word. The standard sends the low byte first.
std::uint16_t trailer(Bytes body, CrcOrder order) {
  const std::uint16_t crc = crc16(body);
  return order == CrcOrder::standard ? std::rotl(crc, 8) : crc;
}

}  // namespace

std::uint16_t crc16(Bytes bytes, std::uint16_t so_far) {
  std::uint16_t crc = so_far;
  for (const std::uint8_t byte : bytes) crc = (crc >> 8) ^ crc_table[(crc ^ byte) & 0xFF];
  return crc;
}

Frame rtu_frame(Address address, Bytes pdu, CrcOrder order) {
  Frame frame{number(address)};
  frame.append(pdu);
  frame.push_word(trailer(frame, order));
  return frame;
}

bool is_rtu_frame(Bytes frame, CrcOrder order) {
  if (frame.size() < min_rtu_frame || frame.size() > max_rtu_frame) return false;
  const std::size_t body = frame.size() - 2;
  return word_at(frame, body) == trailer(frame.first(body), order);
}

}  // namespace rtugate
