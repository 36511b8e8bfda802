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
    const bool is_current = current != nullptr && frame.transaction == current->tag;
    const Address address = is_current ? current->address : Address{number(frame.unit)};
    return {0, Kind::frame, frame.size, address, Pdu(frame.pdu), frame.transaction};
  }
  if (frame.kind == MbapFrame::Kind::need_more && pause != Pause::final) {
    return {.under_way = Finding::UnderWay::current};
  }
  return {0, Kind::broken_stream, received.size()};
}

}  // namespace rtugate
