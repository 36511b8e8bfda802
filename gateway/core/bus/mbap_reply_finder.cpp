#include "common/modbus/mbap.hpp"
#include "gateway/core/bus/reply_finder.hpp"

namespace rtugate {

Finding find_mbap_reply(Bytes received, Pause pause, const Expectations& expectations) {
  using Kind = Finding::Kind;
  const MbapFrame frame = parse_mbap(received);
  if (frame.kind == MbapFrame::Kind::other_protocol) return {.noise = frame.size};
  if (frame.kind == MbapFrame::Kind::modbus) {
    const Transmission* current = expectations.current;
    // The transaction id decides: some devices answer with a unit id of their own.
    if (current != nullptr && frame.transaction == current->tag) {
      return {0, Kind::frame, frame.size, current->address, Pdu(frame.pdu)};
    }
    return {0, Kind::stale, frame.size, Address{number(frame.unit)}, Pdu(frame.pdu)};
  }
  if (frame.kind == MbapFrame::Kind::need_more && pause != Pause::final) {
    return {.under_way = Finding::UnderWay::current};
  }
  return {0, Kind::broken_stream, received.size()};
}

}  // namespace rtugate
