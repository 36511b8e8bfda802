#include "gateway/core/overhearing/noise_readings.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <string_view>

#include "common/modbus/ascii.hpp"
#include "common/modbus/functions.hpp"
#include "common/modbus/rtu.hpp"

namespace rtugate {
namespace {

/// 00 and FF are idle bytes and addresses, and low addresses are functions too. So 00 06 03 begins
/// a broadcast, or a read from device 6.
std::vector<NoiseReading> rtu_readings(Bytes noise) {
  std::vector<NoiseReading> readings;
  for (; noise.size() >= min_rtu_frame; noise = noise.subspan(1)) {
    const bool may_be_idle = is_idle_byte(noise[0]);
    if (noise.size() <= max_rtu_frame && (!may_be_idle || !function_name(noise[1]).empty()))
      readings.push_back({Address{noise[0]}, Pdu(rtu_pdu(noise))});
    if (!may_be_idle) break;
  }
  return readings;
}

/// The line may have lost its end or a character, or have some that are no digits.
std::vector<NoiseReading> ascii_readings(Bytes line) {
  constexpr std::size_t line_end = 2;
  while (!line.empty() && std::isxdigit(line.back()) == 0) line = line.first(line.size() - 1);
  if (line.empty() || line.size() + line_end >= Frame::capacity) return {};
  Frame mended(line);
  for (std::size_t at = 1; at < mended.size(); ++at) {
    if (std::isxdigit(mended[at]) == 0) mended[at] = '0';
  }
  while (mended.size() % 2 == 0 || mended.size() + line_end < frame_size(Framing::ascii, 1))
    mended.push_back('0');
  mended.push_back('\r');
  mended.push_back('\n');
  const auto content = decode_ascii(mended);
  if (!content) return {};
  return {{content->address, content->pdu}};
}

/// A CRC is linear, so each flipped bit leaves a remainder of its own.
bool has_one_flipped_bit(Bytes noise, const AwaitedReply& reply) {
  const std::array header{static_cast<std::uint8_t>(reply.address), reply.function,
                          static_cast<std::uint8_t>(reply.length - 2)};
  const Bytes from_header(std::ranges::search(noise, header).begin(), noise.end());
  const std::size_t size = frame_size(Framing::rtu, reply.length);
  if (from_header.size() < size) return false;
  const std::uint16_t remainder = crc16(from_header.first(size));
  for (int bit = 0; bit < 8; ++bit) {
    std::uint16_t of_bit = crc16(std::array{static_cast<std::uint8_t>(1 << bit)}, 0);
    for (std::size_t end = size; end > rtu_header; --end) {
      if (of_bit == remainder) return true;
      of_bit = crc16(std::array<std::uint8_t, 1>{}, of_bit);
    }
  }
  return false;
}

/// An LRC places no hit, so the character must show it: it is no digit, as a parity error leaves.
bool has_one_spoilt_digit(Bytes line, const AwaitedReply& reply) {
  if (line.size() != frame_size(Framing::ascii, reply.length) || line.size() > Frame::capacity)
    return false;
  std::size_t at = 1 + 2 * rtu_header;
  while (at + 1 < line.size() && std::isxdigit(line[at]) != 0) ++at;
  Frame mended(line);
  return std::ranges::any_of(std::string_view("0123456789ABCDEF"), [&](char digit) {
    mended[at] = static_cast<std::uint8_t>(digit);
    const auto content = decode_ascii(mended);
    return content && content->lrc_good && content->address == reply.address &&
           content->pdu[0] == reply.function && content->pdu[1] + std::size_t{2} == reply.length;
  });
}

}  // namespace

std::vector<NoiseReading> readings_of(Framing framing, Bytes noise) {
  return framing == Framing::ascii ? ascii_readings(noise) : rtu_readings(noise);
}

bool is_reply_with_one_hit(Framing framing, Bytes noise, const AwaitedReply& reply) {
  return framing == Framing::ascii ? has_one_spoilt_digit(noise, reply)
                                   : has_one_flipped_bit(noise, reply);
}

}  // namespace rtugate
