#include "gateway/core/traffic/rtu_offsets.hpp"

#include <algorithm>

#include "common/modbus/functions.hpp"
#include "common/modbus/rtu.hpp"

namespace rtugate {
namespace {

using Kind = FoundFrame::Kind;

/// 0 if it is not known, or cannot be.
std::size_t possible_size(Length pdu) {
  const std::size_t size = rtu_size(pdu).value_or(0);
  return size <= max_rtu_frame ? size : 0;
}

/// Whether a request of this length, as far as it has come, is one that a device could carry out.
bool is_legal_so_far(Bytes start, std::size_t length) {
  constexpr std::size_t up_to_quantity = 5;
  if (start.size() < std::min(length, up_to_quantity)) return true;
  Pdu pdu(start.first(std::min(length, start.size())));
  while (pdu.size() < length) pdu.push_back(0);
  return is_well_formed(pdu) && (max_read_count(pdu[0]) == 0 || block_read(pdu));
}

}  // namespace

FrameStart RtuOffsets::standard(std::size_t start) const {
  const Bytes bytes = bytes_.subspan(start);
  const Bytes echo = traffic_.echo;
  const std::size_t common = std::min(bytes.size(), echo.size());
  if (common > 0 && same_bytes(bytes.first(common), echo.first(common))) {
    if (common == echo.size()) return {Kind::echo, common};
    return {.has_begun = true, .vouched = echo.size()};
  }
  if (bytes.size() < 2) return {.has_begun = true};
  // A loopback may have any length, but nearly always has one word.
  constexpr std::size_t usual_loopback = 8;
  if (is_loopback(bytes.subspan(1)) && begins_with_rtu_frame(bytes, usual_loopback))
    return {Kind::request, usual_loopback};
  return bytes[1] == 0 ? FrameStart{} : by_length(bytes);
}

/// A good frame with zero bytes behind it always passes the CRC. So a request and a reply of
/// another length can both be good, and the longer is waited for.
FrameStart RtuOffsets::by_length(Bytes bytes) const {
  const Bytes pdu = bytes.subspan(1);
  const Bytes last_request = traffic_.last_request;
  const Length as_request = is_exception(pdu) ? Length{Length::Kind::no_rule} : request_length(pdu);
  const Length as_reply = reply_length(pdu);
  const std::size_t request = possible_size(as_request);
  const std::size_t reply = possible_size(as_reply);
  const bool is_legal = request > 0 && is_legal_so_far(pdu, as_request.bytes);
  const bool is_awaited =
      reply > 0 && !last_request.empty() && Address{bytes[0]} == traffic_.asked &&
      function_answered(pdu) == last_request[0] &&
      (is_exception(pdu) || predicted_reply_length(last_request) == as_reply.bytes);
  const bool is_good_request = begins_with_rtu_frame(bytes, request);

  // The start of the awaited reply may pass for a request, but hardly for the very same one.
  if (is_good_request && is_awaited && reply > request &&
      !same_bytes(rtu_pdu(bytes.first(request)), last_request)) {
    if (begins_with_rtu_frame(bytes, reply)) {
      const Bytes rest = bytes.first(reply).subspan(request);
      const bool is_padded = std::ranges::all_of(rest, [](auto byte) { return byte == 0; });
      return {.kind = Kind::reply, .size = reply, .may_be_request = is_legal && is_padded};
    }
    if (bytes.size() < reply && !is_silent_) return {.has_begun = true, .vouched = reply};
  }
  if (is_good_request && is_legal) return {Kind::request, request};
  const bool request_may_come =
      (is_legal && request > bytes.size()) || as_request.kind == Length::Kind::need_more;
  if (begins_with_rtu_frame(bytes, reply) && (is_silent_ || !request_may_come))
    return {Kind::reply, reply};
  if (is_good_request) return {Kind::request, request};  // an illegal one is its device's to refuse
  const bool reply_may_come = reply > bytes.size() || as_reply.kind == Length::Kind::need_more;
  return {.has_begun = request_may_come || reply_may_come || request > bytes.size(),
          .vouched = std::max(is_legal ? request : 0, is_awaited ? reply : 0)};
}

FrameStart RtuOffsets::any(std::size_t start) const {
  FrameStart here = standard(start);
  const Bytes bytes = bytes_.subspan(start);
  if (here.is_whole() || bytes.size() < 2 || !is_valid_function(bytes[1])) return here;
  const bool may_be_request = request_length(bytes.subspan(1)).kind == Length::Kind::no_rule;
  if (!may_be_request && reply_length(bytes.subspan(1)).kind != Length::Kind::no_rule) return here;
  if (const std::size_t size = size_by_crc(start))
    return {may_be_request ? Kind::request : Kind::reply, size};
  here.has_begun = bytes.size() <= max_rtu_frame;
  return here;
}

/// The frame ends where its CRC is good and something else begins, or with the silence. 0 if not
/// yet.
std::size_t RtuOffsets::size_by_crc(std::size_t start) const {
  const Bytes bytes = bytes_.subspan(start, std::min(bytes_.size() - start, max_rtu_frame));
  std::size_t before_silence = 0;
  std::uint16_t crc = crc16({});
  for (std::size_t size = 1; size <= bytes.size(); ++size) {
    crc = crc16(bytes.subspan(size - 1, 1), crc);
    if (crc != 0 || size < min_rtu_frame) continue;  // with its own CRC, a frame's is 0
    const Bytes pdu = rtu_pdu(bytes.first(size));
    if (is_loopback(pdu) && !is_well_formed(pdu)) continue;  // it has whole words
    const std::size_t rest = bytes_.size() - start - size;
    if (rest > 0 && begins_anew(start + size)) return size;
    // Of a frame and the same with a zero byte, the longer one is taken.
    if (is_silent_ && rest <= max_noise_bytes && (rest == 0 || start < min_rtu_frame - 1))
      before_silence = size;
  }
  return before_silence;
}

bool RtuOffsets::follows_break(std::size_t offset) const {
  const auto arrivals = traffic_.arrivals.subspan(offset);
  const Duration gap = arrivals.front() - traffic_.arrivals[offset - 1];
  if (gap < traffic_.wire.t35()) return false;
  const auto batch = std::ranges::upper_bound(arrivals, arrivals.front()) - arrivals.begin();
  return gap >= traffic_.wire.time_of(batch) + traffic_.wire.t35() / 2;
}

/// A zero right before a whole frame is likelier a stray one than the end of a CRC. A zero after a
/// break may be the frame's own last byte, in an adapter's next batch.
bool RtuOffsets::begins_anew(std::size_t offset) const {
  const bool has_zero_first = bytes_[offset] == 0 && offset + 1 < bytes_.size();
  return standard(offset).is_whole() || (has_zero_first && standard(offset + 1).is_whole()) ||
         (is_silent_ && is_rtu_frame(bytes_.subspan(offset))) ||
         (bytes_[offset] != 0 && follows_break(offset));
}

}  // namespace rtugate
