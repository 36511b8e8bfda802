#include "gateway/commissioning/registers/tcp_master.hpp"

#include "common/modbus/mbap.hpp"

namespace rtugate {

TcpMaster::TcpMaster(const Endpoint& server, Unit unit, Duration timeout)
    : link_({.transport = Transport::tcp(server), .framing = Framing::mbap}),
      unit_(unit),
      timeout_(timeout) {}

Expected<Pdu> TcpMaster::ask(Bytes request) {
  // A server that closes after each reply may do so just as the next request goes out. So a write
  // gets a connection of its own.
  if (!is_read(request)) link_.hang_up();
  const bool was_connected = link_.is_connected();
  auto reply = ask_once(request);
  if (reply && reply->empty() && was_connected && !link_.is_connected()) reply = ask_once(request);
  // What may still come is of no use to the next request.
  if (reply && reply->empty()) link_.hang_up();
  return reply;
}

Expected<Pdu> TcpMaster::ask_once(Bytes request) {
  if (auto problem = link_.is_connected() ? std::nullopt : link_.connect()) return *problem;
  link_.send(mbap_frame(++transaction_, unit_, request));
  return await_reply();
}

Pdu TcpMaster::await_reply() {
  const Time deadline = Clock::now() + timeout_;
  std::vector<std::uint8_t> stream;
  while (link_.is_connected() && Clock::now() < deadline) {
    const MbapFrame frame = parse_mbap(stream);
    if (frame.kind == MbapFrame::Kind::modbus && frame.transaction == transaction_)
      return Pdu(frame.pdu);
    if (frame.kind == MbapFrame::Kind::bad_length) break;
    if (frame.kind != MbapFrame::Kind::need_more) {
      stream.erase(stream.begin(), stream.begin() + static_cast<std::ptrdiff_t>(frame.size));
    } else if (const auto bytes = link_.receive(deadline - Clock::now())) {
      stream.insert(stream.end(), bytes->begin(), bytes->end());
    }
  }
  return {};
}

}  // namespace rtugate
