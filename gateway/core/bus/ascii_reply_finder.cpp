#include <algorithm>
#include <cctype>
#include <string>

#include "common/modbus/ascii.hpp"
#include "common/modbus/functions.hpp"
#include "gateway/core/bus/reply_finder.hpp"
#include "gateway/core/device/devices.hpp"

namespace rtugate {
namespace {

using Kind = Finding::Kind;
using UnderWay = Finding::UnderWay;

/// Whether the start of a frame has the colon and an address of the device that is asked, so far.
bool may_answer(Bytes start, const Expectations& expectations) {
  const Transmission* request = expectations.current;
  if (request == nullptr) return false;
  const Bytes digits = start.first(std::min<std::size_t>(start.size(), 3)).subspan(1);
  if (!std::ranges::all_of(digits, [](std::uint8_t byte) { return std::isxdigit(byte); }))
    return false;
  if (digits.size() < 2) return true;
  const int carried = std::stoi(std::string(digits.begin(), digits.end()), nullptr, 16);
  return expectations.devices.may_send_as(request->address, static_cast<Address>(carried));
}

Finding whole_line(Bytes line, std::size_t start, const Expectations& expectations) {
  const auto content = decode_ascii(line);
  if (!content) return {.noise = start + line.size()};
  Kind kind = content->lrc_good ? Kind::frame : Kind::damaged;
  if (same_bytes(line, expectations.echo) && start + line.size() <= expectations.echo_within) {
    kind = Kind::echo;
  } else if (const Transmission* request = expectations.current;
             request != nullptr &&
             expectations.devices.may_send_as(request->address, content->address) &&
             may_start_reply(request->pdu, content->pdu) &&
             !has_credible_length(request->pdu, content->pdu) && !is_well_formed(content->pdu)) {
    kind = Kind::damaged;  // an LRC lets one in 256 pass
  }
  return {start, kind, line.size(), content->address, content->pdu};
}

}  // namespace

Finding find_ascii_reply(Bytes received, AfterLastByte silence, const Expectations& expectations) {
  std::size_t start = received.size();
  for (std::size_t at = 0; at < received.size(); ++at) {
    if (received[at] == ':') start = at;  // a colon restarts the frame (SER 2.5.2.1)
    if (received[at] == '\n' && start < at) {
      return whole_line(received.subspan(start, at + 1 - start), start, expectations);
    }
  }
  const Bytes begun = received.subspan(start);
  if (begun.empty() || begun.size() >= Frame::capacity) {
    return {.noise = silence == AfterLastByte::none ? 0 : received.size()};
  }
  const bool is_current = may_answer(begun, expectations);
  if (silence != AfterLastByte::final) {
    // A lone colon in noise must not hold the line for as long as a frame may pause.
    const bool all_hex = std::ranges::all_of(
        begun.subspan(1), [](std::uint8_t byte) { return std::isxdigit(byte) || byte == '\r'; });
    const UnderWay other = all_hex && begun.size() >= 3 ? UnderWay::earlier : UnderWay::none;
    return {.under_way = is_current ? UnderWay::current : other};
  }
  if (!is_current || begun.size() < 3) return {.noise = received.size()};
  return {start, Kind::cut_off, begun.size(), expectations.current->address};
}

}  // namespace rtugate
