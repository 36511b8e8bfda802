#pragma once

#include <cstdint>

#include "common/base/time.hpp"
#include "common/modbus/pdu.hpp"
#include "common/modbus/rtu.hpp"

namespace rtugate {

/// A PDU that went out on the wire.
struct Transmission {
  Address address{};
  Pdu pdu;
  /// The same for a request and its retries.
  std::uint64_t request_id = 0;
  /// The MBAP transaction id, on lines that have one.
  std::uint16_t tag = 0;
  CrcOrder reply_crc = CrcOrder::standard;
  Time started;
  /// When its last byte left.
  Time ended;
};

}  // namespace rtugate
