#include "common/modbus/ascii.hpp"

#include <cctype>
#include <numeric>
#include <string_view>

namespace rtugate {
namespace {

constexpr std::string_view digits = "0123456789ABCDEF";

/// Address, PDU and LRC.
using Binary = ByteBuffer<Pdu::capacity + 2>;

std::uint8_t lrc(Bytes bytes) {
  return static_cast<std::uint8_t>(-std::accumulate(bytes.begin(), bytes.end(), 0));
}

}  // namespace

Frame ascii_frame(Address address, Bytes pdu) {
  Binary binary{number(address)};
  binary.append(pdu);
  binary.push_back(lrc(binary));
  Frame frame{':'};
  for (const std::uint8_t byte : binary) {
    frame.push_back(static_cast<std::uint8_t>(digits[byte >> 4]));
    frame.push_back(static_cast<std::uint8_t>(digits[byte & 0xF]));
  }
  frame.push_back('\r');
  frame.push_back('\n');
  return frame;
}

std::optional<AsciiContent> decode_ascii(Bytes frame) {
  constexpr std::size_t shortest = 9;
  const std::size_t size = frame.size();
  if (size < shortest || size > Frame::capacity || size % 2 == 0) return std::nullopt;
  if (frame[0] != ':' || frame[size - 2] != '\r' || frame[size - 1] != '\n') return std::nullopt;
  Binary binary;
  for (std::size_t at = 1; at < size - 2; at += 2) {
    const std::size_t high = digits.find(static_cast<char>(std::toupper(frame[at])));
    const std::size_t low = digits.find(static_cast<char>(std::toupper(frame[at + 1])));
    if (high == std::string_view::npos || low == std::string_view::npos) return std::nullopt;
    binary.push_back(static_cast<std::uint8_t>(high << 4 | low));
  }
  return AsciiContent{Address{binary[0]}, Pdu(binary.view().subspan(1, binary.size() - 2)),
                      lrc(binary) == 0};
}

}  // namespace rtugate
