#pragma once

#include <optional>

#include "common/modbus/pdu.hpp"

// An ASCII frame is a colon, the address, PDU and LRC in hex, and CR LF (SER 2.5.2).
namespace rtugate {

struct AsciiContent {
  Address address;
  Pdu pdu;
  bool lrc_good;
};

Frame ascii_frame(Address address, Bytes pdu);

/// Decodes one whole frame, with hex in either case. Nothing if it is not of that form.
std::optional<AsciiContent> decode_ascii(Bytes frame);

}  // namespace rtugate
