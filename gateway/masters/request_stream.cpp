#include "gateway/masters/request_stream.hpp"

#include <algorithm>
#include <cctype>
#include <utility>

#include "common/modbus/functions.hpp"
#include "common/modbus/mbap.hpp"
#include "common/modbus/rtu.hpp"

namespace rtugate {
namespace {

constexpr std::string_view bare_rtu =
    "it sent a bare RTU frame to a Modbus TCP listener; "
    R"(set the master to Modbus TCP, or give it a listener with "framing": "rtu")";
constexpr std::string_view cut_short =
    "it sent a write that is shorter than its values, which did not go out. "
    R"(If its header has the wrong length, set "lengths": "ignored" on the listener)";
constexpr std::string_view too_long = "it sent a write whose byte count is too large for any frame";

/// How long an RTU frame may go on passing for the start of an MBAP one.
constexpr Duration patience_with_rtu = 500ms;

MbapFrame request_at_front(Bytes bytes, Lengths lengths) {
  const MbapFrame frame = parse_mbap(bytes);
  if (lengths == Lengths::checked || frame.kind != MbapFrame::Kind::modbus ||
      !is_cut_short(frame.pdu))
    return frame;
  const MbapFrame longer = parse_mbap(bytes, request_length(bytes.subspan(mbap_header)));
  return longer.kind == MbapFrame::Kind::bad_length ? frame : longer;
}

/// The size that the RTU request at the front gives itself; 0 if it does not tell.
std::size_t claimed_size(Bytes bytes) {
  if (bytes.size() < 2) return min_rtu_frame;
  const Length length = request_length(bytes.subspan(1));
  if (length.kind == Length::Kind::need_more) return bytes.size() + 1;
  return rtu_size(length).value_or(0);
}

/// The size of a whole standard RTU request at the front; 0 if there is none.
std::size_t standard_size(Bytes bytes) {
  const std::size_t size = claimed_size(bytes);
  return begins_with_rtu_frame(bytes, size) ? size : 0;
}

/// The same for a request of any length, once silence has followed.
std::size_t size_by_crc(Bytes bytes) {
  if (claimed_size(bytes) > bytes.size()) return 0;
  for (std::size_t size = min_rtu_frame; size <= bytes.size(); ++size) {
    if (!is_rtu_frame(bytes.first(size))) continue;
    // A zero byte after a good CRC is the frame's own last byte, or starts a broadcast.
    if (size == bytes.size() || bytes[size] != 0 || standard_size(bytes.subspan(size)) > 0) {
      return size;
    }
  }
  return 0;
}

/// Whether the bytes are standard requests to their very end. A frame within the data of a damaged
/// write is not, since that write's CRC follows it.
bool is_all_requests(Bytes bytes) {
  while (const std::size_t size = standard_size(bytes)) bytes = bytes.subspan(size);
  return bytes.empty();
}

/// Where good requests start again after bytes that are none; 0 if nowhere yet.
std::size_t recovery_point(Bytes bytes,
                           const std::bitset<RequestStream::capacity + 1>& after_silence) {
  const std::size_t claimed = claimed_size(bytes);
  for (std::size_t start = 1; start < bytes.size(); ++start) {
    const Bytes rest = bytes.subspan(start);
    if (after_silence[start] || start == claimed) {
      if (is_all_requests(rest) || is_rtu_frame(rest)) return start;
    } else if (claimed <= bytes.size() && is_all_requests(rest)) {
      return start;
    }
  }
  return 0;
}

}  // namespace

void RequestStream::append(Bytes bytes, Time now) {
  if (now - last_arrival_ >= rtu_silence) after_silence_.set(bytes_.size());
  last_arrival_ = now;
  silence_examined_ = false;
  bytes_.append(bytes);
}

void RequestStream::restart_timers(Time now) {
  last_arrival_ = now;
  silence_examined_ = false;
  incomplete_since_ = never;
}

std::optional<Query> RequestStream::next(Time now) {
  if (!failure_.empty()) return std::nullopt;
  auto query = framing_ == Framing::rtu ? next_rtu(now) : next_mbap(now);
  if (!query && !bytes_.empty()) incomplete_since_ = std::min(incomplete_since_, now);
  return query;
}

std::optional<Query> RequestStream::next_mbap(Time now) {
  using enum MbapFrame::Kind;
  while (!bytes_.empty()) {
    const MbapFrame frame = request_at_front(bytes_, lengths_);
    const std::size_t as_rtu = standard_size(bytes_);
    if (as_rtu > 0 && frame.kind != bad_length &&
        (frame.kind == other_protocol || standard_size(bytes_.view().subspan(as_rtu)) > 0)) {
      fail(bare_rtu);  // or two of them would pass for one request that nobody made
    } else if (frame.kind == bad_length) {
      fail("it sent a length outside 2-254, so it does not speak Modbus TCP");
    } else if (frame.kind == need_more) {
      looks_like_rtu_ = as_rtu > 0;
      if (now >= deadline() || (ended_ && looks_like_rtu_)) fail("it sent only part of a request");
    } else if (frame.kind == other_protocol) {
      remark_ = "a frame with a protocol id other than 0 was discarded";
      drop(frame.size);
      continue;
    } else {
      Query query{frame.transaction, frame.unit, Pdu(frame.pdu), last_arrival_};
      drop(frame.size);
      // Nothing tells its remainder from the next request.
      if (is_cut_short(query.pdu)) failure_ = lengths_ == Lengths::checked ? cut_short : too_long;
      return query;
    }
    break;
  }
  return std::nullopt;
}

std::optional<Query> RequestStream::next_rtu(Time now) {
  const bool stuck = ended_ || bytes_.room() == 0;
  const bool silent = stuck || now - last_arrival_ >= rtu_silence;
  while (!bytes_.empty()) {
    std::size_t size = standard_size(bytes_);
    if (size == 0 && silent) size = size_by_crc(bytes_);
    if (size > 0) {
      Query query{0, Unit{bytes_[0]}, Pdu(rtu_pdu(bytes_.view().first(size))), last_arrival_};
      drop(size);
      return query;
    }
    silence_examined_ = silent;
    if (!silent) break;
    std::size_t junk = recovery_point(bytes_, after_silence_);
    if (junk == 0 && (stuck || now >= deadline())) junk = bytes_.size();
    if (junk == 0) break;
    const MbapFrame as_mbap = parse_mbap(bytes_);
    remark_ = as_mbap.kind == MbapFrame::Kind::modbus && is_well_formed(as_mbap.pdu)
                  ? R"(it sent Modbus TCP to a listener with "framing": "rtu")"
                  : "bytes that are no RTU frame with a good CRC were discarded";
    drop(junk);
  }
  return std::nullopt;
}

Time RequestStream::deadline() const {
  if (incomplete_since_ == never) return never;
  if (framing_ == Framing::rtu && !silence_examined_) return last_arrival_ + rtu_silence;
  return incomplete_since_ + (looks_like_rtu_ ? patience_with_rtu : patience);
}

std::string_view RequestStream::take_remark() { return std::exchange(remark_, {}); }

void RequestStream::drop(std::size_t count) {
  bytes_.drop_front(count);
  after_silence_ >>= count;
  incomplete_since_ = never;
  looks_like_rtu_ = false;
}

/// Names the protocol that the master speaks instead, if it can be told.
void RequestStream::fail(std::string_view otherwise) {
  const Bytes bytes = bytes_;
  failure_ = otherwise;
  if (standard_size(bytes) > 0 || is_rtu_frame(bytes)) {
    failure_ = bare_rtu;
  } else if (bytes.size() >= 6 && word_at(bytes, 0) == 0x1603) {
    failure_ = "it started TLS on a listener without \"tls\"";
  } else if (std::ranges::all_of(bytes, [](int c) { return std::isprint(c) || std::isspace(c); })) {
    failure_ = "it sent text, such as HTTP or Modbus ASCII, to a Modbus TCP listener";
  }
  drop(bytes.size());
}

}  // namespace rtugate
