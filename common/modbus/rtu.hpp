#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "common/modbus/functions.hpp"
#include "common/modbus/pdu.hpp"

// An RTU frame is the address, the PDU and a CRC (SER 2.5.1).
namespace rtugate {

inline constexpr std::size_t rtu_overhead = 3;
/// Address, function and byte count: what stands before the data of a reply.
inline constexpr std::size_t rtu_header = 3;
inline constexpr std::size_t min_rtu_frame = rtu_overhead + 1;
inline constexpr std::size_t max_rtu_frame = rtu_overhead + Pdu::capacity;

enum class CrcOrder { standard, swapped };

/// `so_far` is that of the bytes before them.
std::uint16_t crc16(Bytes bytes, std::uint16_t so_far = 0xFFFF);

Frame rtu_frame(Address address, Bytes pdu, CrcOrder order = CrcOrder::standard);

/// Whether `frame` has a legal length and ends in the CRC of the rest.
bool is_rtu_frame(Bytes frame, CrcOrder order = CrcOrder::standard);

/// The size of the frame around such a PDU, if its length is known. It may be too large for one.
constexpr std::optional<std::size_t> rtu_size(Length pdu) {
  if (pdu.kind != Length::Kind::known) return std::nullopt;
  return pdu.bytes + rtu_overhead;
}

/// Whether a whole and good frame of that size stands first in the bytes.
inline bool begins_with_rtu_frame(Bytes bytes, std::optional<std::size_t> size,
                                  CrcOrder order = CrcOrder::standard) {
  return size && *size <= bytes.size() && is_rtu_frame(bytes.first(*size), order);
}

/// What a bus without bias gives when a driver takes it, or lets go of it.
inline bool is_idle_byte(std::uint8_t byte) { return byte == 0x00 || byte == 0xFF; }

inline Bytes rtu_pdu(Bytes frame) { return frame.subspan(1, frame.size() - rtu_overhead); }

}  // namespace rtugate
