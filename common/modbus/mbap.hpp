#pragma once

#include <cstddef>
#include <cstdint>

#include "common/modbus/functions.hpp"

// Modbus TCP puts an MBAP header before the PDU (TCP 3.1.3).
namespace rtugate {

inline constexpr std::size_t mbap_header = 7;
inline constexpr std::size_t max_mbap_frame = mbap_header + Pdu::capacity;

/// What stands at the front of a byte stream.
struct MbapFrame {
  enum class Kind {
    modbus,
    /// A whole frame with another protocol id, to be skipped (TCP 4.4.2.2).
    other_protocol,
    need_more,
    /// A length outside 2-254. The next frame cannot be found.
    bad_length,
  };
  Kind kind;
  /// How many bytes of the stream a whole frame takes.
  std::size_t size = 0;
  std::uint16_t transaction = 0;
  Unit unit{};
  /// Points into the stream.
  Bytes pdu;
};

MbapFrame parse_mbap(Bytes stream);
/// The same, where the PDU has this length, whatever the header says.
MbapFrame parse_mbap(Bytes stream, Length pdu);

Frame mbap_frame(std::uint16_t transaction, Unit unit, Bytes pdu);

}  // namespace rtugate
