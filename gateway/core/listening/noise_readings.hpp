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

}  // namespace rtugate
