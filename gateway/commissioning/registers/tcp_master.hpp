#pragma once

#include <cstdint>
#include <vector>

#include "common/modbus/pdu.hpp"
#include "gateway/commissioning/link.hpp"

namespace rtugate {

/// An ordinary Modbus TCP master of one unit. It blocks, and connects whenever it has to.
class TcpMaster {
 public:
  TcpMaster(const Endpoint& server, Unit unit, Duration timeout);

  /// The reply, which is empty if none came. A problem means that the request did not go out. Only
  /// a read is sent again, and only if its connection closes.
  Expected<Pdu> ask(Bytes request);

 private:
  Expected<Pdu> ask_once(Bytes request);
  Pdu await_reply();

  Link link_;
  Unit unit_;
  Duration timeout_;
  std::uint16_t transaction_ = 0;
};

}  // namespace rtugate
