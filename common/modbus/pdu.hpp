#pragma once

#include <cstdint>

#include "common/base/bytes.hpp"

// Comments cite the Modbus Application Protocol V1.1b3 as APP, the Serial Line guide V1.02 as SER
// and the Messaging on TCP/IP guide V1.0b as TCP.
namespace rtugate {

/// What a master asks for.
enum class Unit : std::uint8_t {};
/// Where a device answers on its line.
enum class Address : std::uint8_t {};

constexpr std::uint8_t number(Unit unit) { return static_cast<std::uint8_t>(unit); }
constexpr std::uint8_t number(Address address) { return static_cast<std::uint8_t>(address); }

inline constexpr Address broadcast_address{0};

/// A function code and its data (APP 4.1). Never empty where it stands for a request.
using Pdu = ByteBuffer<253>;
/// A PDU in any framing. ASCII needs the most room (SER 2.5.2.1).
using Frame = ByteBuffer<513>;

enum class Framing { rtu, ascii, mbap };

/// How many characters a PDU takes in its frame (SER 2.5.1.1 and 2.5.2.1, TCP 3.1.3).
constexpr std::size_t frame_size(Framing framing, std::size_t pdu_size) {
  if (framing == Framing::ascii) return 2 * pdu_size + 7;
  return pdu_size + (framing == Framing::rtu ? 3 : 7);
}

inline constexpr std::uint8_t exception_flag = 0x80;

enum class ExceptionCode : std::uint8_t {
  illegal_function = 0x01,
  illegal_data_address = 0x02,
  illegal_data_value = 0x03,
  device_failure = 0x04,
  device_busy = 0x06,
  path_unavailable = 0x0A,
  target_failed_to_respond = 0x0B,
};

constexpr bool is_exception(Bytes reply) { return (reply[0] & exception_flag) != 0; }

/// The function that a reply is to, whether it is an exception or not.
constexpr std::uint8_t function_answered(Bytes reply) {
  return static_cast<std::uint8_t>(reply[0] & ~exception_flag);
}

inline Pdu exception_reply(std::uint8_t function, ExceptionCode code) {
  return {static_cast<std::uint8_t>(function | exception_flag), static_cast<std::uint8_t>(code)};
}

}  // namespace rtugate
