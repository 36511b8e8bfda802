#include "gateway/core/listening/noise_readings.hpp"

#include <cctype>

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

}  // namespace

std::vector<NoiseReading> readings_of(Framing framing, Bytes noise) {
  return framing == Framing::ascii ? ascii_readings(noise) : rtu_readings(noise);
}

}  // namespace rtugate
