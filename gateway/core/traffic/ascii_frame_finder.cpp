#include <algorithm>

#include "common/modbus/ascii.hpp"
#include "common/modbus/functions.hpp"
#include "gateway/core/traffic/frame_finder.hpp"

namespace rtugate {
namespace {

bool may_be_request(Bytes pdu) {
  if (!is_valid_function(pdu[0])) return false;
  const Length length = request_length(pdu);
  if (length.kind == Length::Kind::no_rule) return true;
  // The reply for 17 to 24 coils is as long as a request.
  return length.is(pdu.size()) &&
         (!reply_length(pdu).is(pdu.size()) || max_read_count(pdu[0]) == 0 || block_read(pdu));
}

}  // namespace

FoundFrame find_ascii_frame(const UnreadTraffic& traffic) {
  using enum FoundFrame::Kind;
  const Bytes bytes = traffic.bytes;
  const auto offset_of = [&](std::uint8_t mark, std::size_t from) {
    return static_cast<std::size_t>(std::ranges::find(bytes.subspan(from), mark) - bytes.begin());
  };
  if (bytes[0] != ':') return {noise, offset_of(':', 0)};
  const std::size_t end = offset_of('\n', 1);
  // A colon restarts the frame (SER 2.5.2.1).
  if (const std::size_t next = offset_of(':', 1); next < end) return {noise, next};
  if (end == bytes.size()) {
    const bool is_over = traffic.silence == AfterLastByte::final || bytes.size() >= Frame::capacity;
    return is_over ? FoundFrame{noise, bytes.size()} : FoundFrame{};
  }
  const Bytes line = bytes.first(end + 1);
  const auto content = decode_ascii(line);
  if (!content) return {noise, line.size()};
  FoundFrame found{may_be_request(content->pdu) ? request : reply, line.size(), content->address,
                   content->pdu};
  // By its content, since a digit may have changed its case on the way.
  if (same_bytes(ascii_frame(found.address, found.pdu), traffic.echo)) found.kind = echo;
  if (!content->lrc_good) found.kind = noise;
  return found;
}

}  // namespace rtugate
