#pragma once

#include <cstddef>
#include <optional>

#include "gateway/core/after_last_byte.hpp"
#include "gateway/core/transmission.hpp"

// A reply finder says what stands first in the bytes received so far. It keeps no state, so the way
// in which the bytes were split does not matter to it.
namespace rtugate {

class Devices;

struct Expectations {
  /// Null between transactions.
  const Transmission* current;
  const Devices& devices;
  /// The frame last sent, while a copy of it may still be echo.
  Bytes echo;
  /// A copy is echo only if it ends within this many of the bytes.
  std::size_t echo_within;
  Time now;
  /// How many bytes have just gone as noise or as cut off. They may have been a reply's start.
  std::size_t skipped = 0;
  /// The adapter is known to echo.
  bool echo_is_certain = false;
  /// No frame has come on it yet.
  bool is_new_connection = false;
};

struct Finding {
  enum class Kind {
    nothing,
    /// Its checksum is good.
    frame,
    echo,
    /// As long as a reply that is expected, with a bad checksum.
    damaged,
    /// The same, but good in the other byte order.
    swapped_crc,
    /// The start of a reply that is expected, and no more is coming.
    cut_off,
    /// The stream has lost its framing for good.
    broken_stream,
  };
  /// Whose reply the remaining bytes may be the start of.
  enum class UnderWay { none, earlier, current };

  /// How many bytes come first that belong to no frame.
  std::size_t noise = 0;
  Kind kind = Kind::nothing;
  /// How many bytes it takes, after the noise.
  std::size_t size = 0;
  Address address{};
  Pdu pdu;
  /// The transaction id, on lines that go by it.
  std::optional<std::uint16_t> tag;
  UnderWay under_way = UnderWay::none;
};

Finding find_rtu_reply(Bytes received, AfterLastByte silence, const Expectations& expectations);
Finding find_ascii_reply(Bytes received, AfterLastByte silence, const Expectations& expectations);
Finding find_mbap_reply(Bytes received, AfterLastByte silence, const Expectations& expectations);

}  // namespace rtugate
