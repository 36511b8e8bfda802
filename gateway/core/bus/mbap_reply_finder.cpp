#include <algorithm>

#include "common/modbus/functions.hpp"
#include "common/modbus/mbap.hpp"
#include "gateway/core/bus/reply_finder.hpp"
#include "gateway/core/device/devices.hpp"

// Each frame says how long it is, so the stream is followed from one to the next. Devices break
// that in ways that can be mended: by a greeting, by stray bytes between frames, by a miscounted
// exception and, with a key, by any wrong length.
namespace rtugate {
namespace {

using Kind = Finding::Kind;

/// A heartbeat, or a CRC that a bridge has left on. So few always give the header that they seem to
/// begin an impossible length, and cannot be a frame's start with its data behind it.
constexpr std::size_t max_bytes_before_header = 3;
/// The header up to its length field, which counts what follows.
constexpr std::size_t mbap_prefix = mbap_header - 1;
constexpr std::size_t exception_size = mbap_header + 2;

/// Whether the bytes have protocol 0 and a length under 256, as far as they go.
bool may_be_header(Bytes bytes) {
  const Bytes fixed = bytes.first(std::min<std::size_t>(bytes.size(), 5));
  return parse_mbap(bytes).kind != MbapFrame::Kind::bad_length &&
         (fixed.size() <= 2 ||
          std::ranges::all_of(fixed.subspan(2), [](auto byte) { return byte == 0; }));
}

bool claims_long_exception(Bytes bytes) {
  return bytes.size() >= exception_size && may_be_header(bytes) &&
         is_exception(bytes.subspan(mbap_header)) &&
         word_at(bytes, 4) > exception_size - mbap_prefix;
}

bool goes_by_ids(const Expectations& expectations) {
  return expectations.devices.line().replies_name_their_request();
}

/// Whether it would be more than a guess to take these bytes for the start of a frame.
bool has_begun(Bytes bytes, const Expectations& expectations) {
  if (bytes.size() >= mbap_prefix && expectations.current != nullptr) return true;
  if (!may_be_header(bytes)) return false;
  if (!goes_by_ids(expectations)) return expectations.current != nullptr;
  const Devices& devices = expectations.devices;
  return (bytes.size() == 1 ? devices.who_owes(static_cast<std::uint16_t>(bytes[0] << 8), 0xFF00)
                            : devices.who_owes(word_at(bytes, 0)))
      .has_value();
}

Finding frame_at(std::size_t start, Bytes frame, const Expectations& expectations) {
  const Transmission* current = expectations.current;
  const auto tag = goes_by_ids(expectations) ? std::optional(word_at(frame, 0)) : std::nullopt;
  // The unit id decides nothing: some devices answer with one of their own.
  const bool is_current = current != nullptr && tag.value_or(current->tag) == current->tag;
  const Address address = is_current ? current->address : Address{frame[mbap_prefix]};
  return {start, Kind::frame, frame.size(), address, Pdu(frame.subspan(mbap_header)), tag};
}

/// How many bytes stand before the first header; nothing if there is none near enough.
std::optional<std::size_t> noise_bytes(Bytes received) {
  if (parse_mbap(received).kind != MbapFrame::Kind::bad_length) return 0;
  for (std::size_t count = 1; count <= max_bytes_before_header; ++count) {
    if (may_be_header(received.subspan(count))) return count;
  }
  return std::nullopt;
}

/// The next datagram starts afresh, but a stream cannot.
Finding lost_framing(Bytes received, const Expectations& expectations) {
  if (expectations.devices.line().transport.has_datagrams()) return {.noise = received.size()};
  return {0, Kind::broken_stream, received.size()};
}

/// Whether the header has ended the reply to a read before its data have.
bool is_cut_short(Bytes reply, const Expectations& expectations) {
  if (expectations.current == nullptr) return false;
  const Bytes request = expectations.current->pdu;
  return reply.size() > 1 && reply[0] == request[0] && !has_credible_length(request, reply) &&
         reply.size() < reply[1] + 2U;
}

bool has_owed_id(Bytes header, const Expectations& expectations) {
  return goes_by_ids(expectations) && expectations.devices.who_owes(word_at(header, 0));
}

/// With "lengths": "ignored". Nothing if no header is near enough.
std::optional<Finding> find_by_pdu(Bytes received, AfterLastByte silence,
                                   const Expectations& expectations) {
  for (std::size_t start = 0; start <= max_bytes_before_header && start + 4 <= received.size();
       ++start) {
    const Bytes bytes = received.subspan(start);
    if (word_at(bytes, 2) != 0 || !(has_owed_id(bytes, expectations) || may_be_header(bytes)))
      continue;
    const MbapFrame frame = bytes.size() > mbap_header
                                ? parse_mbap(bytes, reply_length(bytes.subspan(mbap_header)))
                                : MbapFrame{MbapFrame::Kind::need_more};
    if (frame.kind == MbapFrame::Kind::modbus)
      return frame_at(start, bytes.first(frame.size), expectations);
    if (frame.kind != MbapFrame::Kind::need_more) break;
    if (silence == AfterLastByte::final) return lost_framing(received, expectations);
    return Finding{.under_way = Finding::UnderWay::current};
  }
  return std::nullopt;
}

/// On a new connection: how many bytes stand before the first that may begin the awaited reply. It
/// takes the id or the function, so that a reply in which one of them is odd is still seen as such.
std::size_t greeting_in(Bytes received, const Expectations& expectations) {
  const bool believes_length = expectations.devices.line().lengths == Lengths::checked;
  const auto may_begin_reply = [&](Bytes bytes) {
    const bool has_id = bytes.size() >= 2 && has_owed_id(bytes, expectations);
    if (!may_be_header(has_id && !believes_length
                           ? bytes.first(std::min<std::size_t>(bytes.size(), 4))
                           : bytes))
      return false;
    return has_id || bytes.size() <= mbap_header ||
           function_answered(bytes.subspan(mbap_header)) == expectations.current->pdu[0];
  };
  std::size_t size = 0;
  while (!may_begin_reply(received.subspan(size))) ++size;
  return size;
}

}  // namespace

Finding find_mbap_reply(Bytes received, AfterLastByte silence, const Expectations& expectations) {
  const bool is_asking = expectations.current != nullptr;
  if (is_asking && expectations.is_new_connection) {
    if (const std::size_t greeting = greeting_in(received, expectations))
      return {.noise = greeting};
  }
  if (expectations.devices.line().lengths == Lengths::ignored) {
    if (const auto found = find_by_pdu(received, silence, expectations)) return *found;
  }
  const auto start = noise_bytes(received);
  if (!start)
    return is_asking ? lost_framing(received, expectations) : Finding{.noise = received.size()};
  const Bytes bytes = received.subspan(*start);
  const MbapFrame frame = parse_mbap(bytes);
  if (frame.kind == MbapFrame::Kind::other_protocol) return {.noise = *start + frame.size};
  if (claims_long_exception(bytes)) {
    // Only what follows it shows whether it is that long.
    const Bytes rest = bytes.subspan(exception_size);
    const bool has_next_header = rest.size() >= mbap_prefix;
    const bool falls_short =
        frame.kind == MbapFrame::Kind::need_more && silence != AfterLastByte::none;
    if (has_next_header ? may_be_header(rest) : falls_short) {
      return frame_at(*start, bytes.first(exception_size), expectations);
    }
    if (!has_next_header && silence == AfterLastByte::none)
      return {.under_way = Finding::UnderWay::current};
  }
  if (frame.kind == MbapFrame::Kind::modbus) {
    if (is_cut_short(frame.pdu, expectations)) return lost_framing(received, expectations);
    return frame_at(*start, bytes.first(frame.size), expectations);
  }
  if (!has_begun(bytes, expectations)) {
    // During a transaction they may yet turn out to be the start of its reply, or to stand before
    // it.
    const bool is_over =
        silence == AfterLastByte::final || (silence == AfterLastByte::ends_frame && !is_asking);
    return {.noise = is_over ? received.size() : 0};
  }
  if (silence != AfterLastByte::final) return {.under_way = Finding::UnderWay::current};
  return lost_framing(received, expectations);
}

}  // namespace rtugate
