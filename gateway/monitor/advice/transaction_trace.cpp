#include "gateway/monitor/advice/transaction_trace.hpp"

#include <algorithm>

#include "common/modbus/ascii.hpp"
#include "common/modbus/functions.hpp"
#include "common/modbus/mbap.hpp"
#include "common/modbus/rtu.hpp"

namespace rtugate {
namespace {

/// A reply begins as its request does: with the address and function, or with an MBAP header.
bool begins_as_reply(Bytes bytes, Bytes sent, Framing framing) {
  const auto agree = [&](std::size_t head) {
    head = std::min({head, bytes.size(), sent.size()});
    return same_bytes(bytes.first(head), sent.first(head));
  };
  if (framing != Framing::mbap) return agree(framing == Framing::rtu ? 2 : 5);
  if (parse_mbap(bytes).kind != MbapFrame::Kind::need_more) return false;
  return bytes.size() < 4 ? agree(4) : word_at(bytes, 2) == 0;
}

/// For a reply that is not good.
bool breaks_off(Bytes reply, Bytes sent, Framing framing) {
  if (framing != Framing::rtu) return framing == Framing::mbap || reply.back() != '\n';
  if (reply.size() < frame_size(framing, 2)) return true;
  const auto predicted = predicted_reply_length(rtu_pdu(sent));
  return predicted && !is_exception(reply.subspan(1)) &&
         reply.size() < frame_size(framing, *predicted);
}

}  // namespace

std::optional<FrameContent> content_of(Bytes good_frame, const LineSettings& line) {
  if (line.framing == Framing::ascii) {
    const auto content = decode_ascii(good_frame);
    return content ? std::optional(FrameContent{content->pdu}) : std::nullopt;
  }
  if (good_frame.size() < frame_size(line.framing, 1) ||
      good_frame.size() > frame_size(line.framing, Pdu::capacity)) {
    return std::nullopt;
  }
  if (line.framing == Framing::rtu) return FrameContent{Pdu(rtu_pdu(good_frame))};
  FrameContent content{Pdu(good_frame.subspan(mbap_header))};
  if (line.replies_name_their_request()) content.id = word_at(good_frame, 0);
  return content;
}

void TransactionTrace::begin(Bytes frame) {
  sent.clear();
  sent.append(frame);
  faults = {};
  first_noise.clear();
  discarded.clear();
  stray.reset();
}

std::optional<int> TransactionTrace::wrong_length() const {
  if (sent.size() <= mbap_header) return std::nullopt;
  const Bytes all = discarded;
  const auto own_id = std::ranges::search(all, sent.view().first(4));
  const Bytes bytes(own_id.empty() ? all.begin() : own_id.begin(), all.end());
  if (bytes.size() <= mbap_header) return std::nullopt;
  const MbapFrame frame = parse_mbap(bytes, reply_length(bytes.subspan(mbap_header)));
  const bool fits = frame.kind == MbapFrame::Kind::modbus &&
                    fit(sent.view().subspan(mbap_header), frame.pdu) == Fit::exactly;
  return fits && word_at(bytes, 4) != frame.pdu.size() + 1 ? std::optional<int>(word_at(bytes, 4))
                                                           : std::nullopt;
}

bool TransactionTrace::shows_telnet() const {
  // RFC 854: FF, then WILL, WONT, DO or DONT, then the option. A bus without bias can bring one
  // such.
  const auto is_option = [](Bytes at) {
    return at[0] == 0xFF && at[1] >= 0xFB && at[1] <= 0xFE && at[2] < 50;
  };
  Frame plain;
  for (Bytes rest = discarded; !rest.empty();) {
    if (rest.size() >= 6 && is_option(rest) && is_option(rest.subspan(3))) return true;
    plain.push_back(rest[0]);
    rest = rest.subspan(rest.size() >= 2 && rest[0] == 0xFF && rest[1] == 0xFF ? 2 : 1);
  }
  return plain.size() < discarded.size() && is_rtu_frame(plain);
}

void TransactionTrace::add_bad_bytes(const WireBytes& report, const LineSettings& line, Echo echo) {
  if (!report.asked || sent.empty()) return;
  const Bytes bytes = report.bytes;
  const bool is_noise = report.discarded == Discard::noise;
  // A damaged echo begins as a reply does, too.
  const bool is_reply =
      is_noise ? (echo != Echo::yes || faults.echo) && begins_as_reply(bytes, sent, line.framing)
               : report.address == report.asked;
  if (is_reply && report.discarded == Discard::swapped_crc) {
    faults.swapped_crc = true;
  } else if (is_reply && breaks_off(bytes, sent, line.framing)) {
    faults.cut_off_after = bytes.size();
  } else if (is_reply) {
    faults.damaged = true;
  } else if (is_noise) {
    faults.noise += bytes.size();
    faults.only_zeros &= std::ranges::all_of(bytes, [](auto byte) { return byte == 0; });
    first_noise.append(bytes.first(std::min(bytes.size(), first_noise.room())));
  }
}

}  // namespace rtugate
