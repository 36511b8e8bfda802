// Adapters hide the silences between RTU frames, and show others that the wire does not have. So
// frames are followed from one to the next by their lengths and CRCs, and silence only helps to
// find the way back after damage. Register data may hold anything, so that way never leads into a
// frame that is known to be under way.
#include <algorithm>

#include "common/modbus/functions.hpp"
#include "common/modbus/rtu.hpp"
#include "gateway/core/listening/frame_finder.hpp"

namespace rtugate {
namespace {

using Kind = FoundFrame::Kind;
using Pause = UnreadTraffic::Pause;

/// Address, function and byte count. No data stands so early in a frame.
constexpr std::size_t rtu_header = 3;

/// What begins at one offset.
struct Look {
  /// `nothing` unless the frame is whole and good.
  Kind kind = Kind::nothing;
  std::size_t size = 0;
  /// More bytes may make it a frame.
  bool has_begun = false;
  /// The size of a well-formed request, or of the awaited reply, that begins like this; else 0.
  std::size_t vouched = 0;

  bool is_whole() const { return kind != Kind::nothing; }
};

/// 0 if it is not known, or cannot be.
std::size_t rtu_size(Length pdu) {
  const bool is_possible = pdu.kind == Length::Kind::known && pdu.bytes <= Pdu::capacity;
  return is_possible ? frame_size(Framing::rtu, pdu.bytes) : 0;
}

bool passes_crc(Bytes bytes, std::size_t size) {
  return size > 0 && size <= bytes.size() && is_rtu_frame(bytes.first(size));
}

/// Whether a request of this length, as far as it has come, is one that a device could carry out.
bool is_legal_so_far(Bytes start, std::size_t length) {
  constexpr std::size_t up_to_quantity = 5;
  if (start.size() < std::min(length, up_to_quantity)) return true;
  Pdu pdu(start.first(std::min(length, start.size())));
  while (pdu.size() < length) pdu.push_back(0);
  return is_well_formed(pdu) && (max_read_count(pdu[0]) == 0 || block_read(pdu));
}

bool is_idle_byte(std::uint8_t byte) { return byte == 0x00 || byte == 0xFF; }

class FrameSearch {
 public:
  explicit FrameSearch(const UnreadTraffic& traffic)
      : traffic_(traffic), bytes_(traffic.bytes), is_silent_(traffic.pause != Pause::none) {}

  FoundFrame run() const {
    Look first = look_at(0);
    if (!first.is_whole()) first = by_crc_alone(0, first);
    if (first.is_whole()) {
      return {first.kind, first.size, Address{bytes_[0]}, Pdu(rtu_pdu(bytes_.first(first.size)))};
    }
    return way_back(first);
  }

 private:
  Look look_at(std::size_t start) const {
    const Bytes bytes = bytes_.subspan(start);
    const Bytes echo = traffic_.echo;
    const std::size_t common = std::min(bytes.size(), echo.size());
    if (common > 0 && same_bytes(bytes.first(common), echo.first(common))) {
      if (common == echo.size()) return {Kind::echo, common};
      return {.has_begun = true, .vouched = echo.size()};
    }
    if (bytes.size() < 2) return {.has_begun = true};
    return bytes[1] == 0 ? Look{} : by_length(bytes);
  }

  /// A good frame and a zero byte always pass the CRC together, so a request and a reply that
  /// differ in length by one can both be good. A legal request goes first, and is waited for.
  Look by_length(Bytes bytes) const {
    const Bytes pdu = bytes.subspan(1);
    const Length as_request =
        is_exception(pdu) ? Length{Length::Kind::no_rule} : request_length(pdu);
    const Length as_reply = reply_length(pdu);
    const std::size_t request = rtu_size(as_request);
    const std::size_t reply = rtu_size(as_reply);
    const bool is_legal = request > 0 && is_legal_so_far(pdu, as_request.bytes);
    if (is_legal && passes_crc(bytes, request)) return {Kind::request, request};

    const bool request_may_come =
        (is_legal && request > bytes.size()) || as_request.kind == Length::Kind::need_more;
    if (passes_crc(bytes, reply) && (is_silent_ || !request_may_come)) return {Kind::reply, reply};
    const bool reply_may_come = reply > bytes.size() || as_reply.kind == Length::Kind::need_more;
    const bool is_awaited =
        reply > 0 && is_asked(bytes) &&
        (is_exception(pdu) || predicted_reply_length(traffic_.question) == as_reply.bytes);
    const bool awaits_last_zero =
        is_awaited && reply == request + 1 && reply_may_come && !is_silent_;
    // An illegal one is its device's to refuse.
    if (passes_crc(bytes, request) && !awaits_last_zero) return {Kind::request, request};
    return {.has_begun = request_may_come || reply_may_come || request > bytes.size(),
            .vouched = std::max(is_legal ? request : 0, is_awaited ? reply : 0)};
  }

  bool is_asked(Bytes bytes) const {
    return !traffic_.question.empty() && Address{bytes[0]} == traffic_.asked &&
           (bytes[1] & ~exception_flag) == traffic_.question[0];
  }

  /// For a frame whose length no rule tells: it ends where its CRC is good, and something else
  /// begins.
  Look by_crc_alone(std::size_t start, Look otherwise) const {
    const Bytes bytes = bytes_.subspan(start);
    if (bytes.size() < 2 || !is_valid_function(bytes[1])) return otherwise;
    const bool may_be_request = request_length(bytes.subspan(1)).kind == Length::Kind::no_rule;
    if (!may_be_request && reply_length(bytes.subspan(1)).kind != Length::Kind::no_rule)
      return otherwise;
    const Kind kind = may_be_request ? Kind::request : Kind::reply;
    for (std::size_t size = min_rtu_frame;
         start == 0 && size < std::min(bytes.size(), max_rtu_frame + 1); ++size) {
      if (passes_crc(bytes, size) && begins_anew(size)) return {kind, size};
    }
    if (is_silent_ && is_rtu_frame(bytes)) return {kind, bytes.size()};
    otherwise.has_begun = bytes.size() <= max_rtu_frame;
    return otherwise;
  }

  /// A zero after a good CRC may be the frame's own last byte, in an adapter's next batch.
  bool begins_anew(std::size_t start) const {
    const Bytes rest = bytes_.subspan(start);
    return look_at(start).is_whole() || (is_silent_ && is_rtu_frame(rest)) ||
           (rest[0] != 0 && (follows_break(start) || (is_silent_ && rest.size() == 1)));
  }

  bool follows_break(std::size_t offset) const {
    return traffic_.arrivals[offset] - traffic_.arrivals[offset - 1] >= traffic_.t35;
  }

  /// When the bytes at the front are no frame: the noise up to the next one, or nothing to wait.
  FoundFrame way_back(const Look& first) const {
    const bool is_final = traffic_.pause == Pause::final;
    const bool gives_way = !first.has_begun || is_silent_;
    const std::size_t first_ends = std::max(first.vouched, awaited_size());
    // What begins before this may be the data of a frame.
    std::size_t covered = first_ends;
    for (std::size_t start = 1; start < bytes_.size(); ++start) {
      const bool is_in_header = start < rtu_header;
      if (!is_in_header && (!gives_way || (covered > bytes_.size() && !is_final))) break;
      const bool is_likely =
          is_in_header || (start >= covered && (start == first_ends || follows_break(start)));
      Look look = look_at(start);
      if (is_likely && gives_way && !look.is_whole()) look = by_crc_alone(start, look);
      if (look.is_whole() && (is_in_header || runs_to_the_end(start) ||
                              (start >= covered && ends_well(start + look.size, is_likely)))) {
        return noise(bytes_.first(start));
      }
      if (look.is_whole() || (is_likely && look.vouched > 0))
        covered = std::max(covered, start + std::max(look.size, look.vouched));
    }
    if (is_final) return noise(bytes_);
    if (bytes_.size() >= 2 * max_rtu_frame) return noise(bytes_.first(max_rtu_frame));
    return {Kind::nothing, covered};
  }

  /// Whether what follows a good frame shows that it is one. Less will do where one was likely.
  bool ends_well(std::size_t end, bool was_likely) const {
    if (end == bytes_.size()) return is_silent_;
    return is_followed_by_frame(end) || (was_likely && begins_anew(end));
  }

  bool is_followed_by_frame(std::size_t end) const {
    const std::size_t next = past_idle_byte(end);
    return next < bytes_.size() && look_at(next).is_whole();
  }

  /// A bus without bias gives one between two frames.
  std::size_t past_idle_byte(std::size_t start) const {
    const bool is_there =
        start < bytes_.size() && is_idle_byte(bytes_[start]) && !look_at(start).is_whole();
    return is_there ? start + 1 : start;
  }

  /// What the reply to the last request takes, whatever has become of its header.
  std::size_t awaited_size() const {
    const auto length =
        traffic_.question.empty() ? std::nullopt : predicted_reply_length(traffic_.question);
    return length ? frame_size(Framing::rtu, *length) : 0;
  }

  /// A frame inside the data of a damaged one does not, since that one's CRC follows it.
  bool runs_to_the_end(std::size_t start) const {
    while (is_silent_ && start < bytes_.size()) {
      const Look look = look_at(start);
      if (!look.is_whole()) return false;
      start = past_idle_byte(start + look.size);
    }
    return is_silent_;
  }

  static FoundFrame noise(Bytes bytes) {
    FoundFrame found{Kind::noise, bytes.size()};
    while (bytes.size() > 1 && is_idle_byte(bytes[0]) && function_name(bytes[1]).empty())
      bytes = bytes.subspan(1);
    if (bytes.size() < min_rtu_frame || bytes.size() > max_rtu_frame) return found;
    found.address = Address{bytes[0]};
    found.pdu = Pdu(rtu_pdu(bytes));
    return found;
  }

  const UnreadTraffic& traffic_;
  Bytes bytes_;
  bool is_silent_;
};

}  // namespace

FoundFrame find_rtu_frame(const UnreadTraffic& traffic) { return FrameSearch(traffic).run(); }

}  // namespace rtugate
