#pragma once

#include <vector>

#include "common/modbus/pdu.hpp"

namespace rtugate {

/// What a damaged frame may have said. The PDU is not empty, and may have lost or gained bytes.
struct NoiseReading {
  Address address;
  Pdu pdu;
};

/// Each way to read the noise as a frame whose address and function are intact.
std::vector<NoiseReading> readings_of(Framing framing, Bytes noise);

struct AwaitedReply {
  Address address;
  std::uint8_t function;
  /// Of its PDU, which has a byte count.
  std::size_t length;
};

/// Whether the noise is that reply with a single hit, which its checksum places behind the header.
bool is_reply_with_one_hit(Framing framing, Bytes noise, const AwaitedReply& reply);

}  // namespace rtugate
