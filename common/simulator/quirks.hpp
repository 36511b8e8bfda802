#pragma once

#include <optional>

#include "common/modbus/pdu.hpp"

namespace rtugate::sim {

/// The ways in which a device bends the rules with every reply, each after a real one.
struct Quirks {
  enum class Acknowledgement {
    standard,
    /// The two bytes of the register's number change places.
    swapped,
    /// Only the function and one byte more.
    cut_short,
  };
  enum class Loopback { echoed, refused, ignored };
  enum class Id { echoed, zero, swapped };

  std::optional<Address> answers_as;
  Acknowledgement acknowledgement = Acknowledgement::standard;
  Loopback loopback = Loopback::echoed;
  /// Of its serial server, in Telnet mode.
  bool doubles_ff = false;

  // The rest is for a Modbus TCP device.
  Id id = Id::echoed;
  /// The header of an exception counts one byte too many.
  bool miscounts_exceptions = false;
  /// Each header claims this length.
  std::optional<std::uint8_t> claimed_length;
  /// So many bytes follow each reply, as where a bridge leaves the CRC on.
  std::size_t stray_bytes = 0;
};

/// The frame in which a device with these quirks sends `reply`.
Frame frame_reply(const Quirks& quirks, Framing framing, Address address, std::uint16_t transaction,
                  Pdu reply);

}  // namespace rtugate::sim
