#pragma once

#include <cstddef>
#include <span>

#include "common/base/time.hpp"
#include "common/modbus/pdu.hpp"
#include "common/modbus/wire.hpp"
#include "gateway/core/after_last_byte.hpp"

// A frame finder says what stands first in the bytes of a wire whose master is another. Unlike a
// reply finder, it does not know what was asked. It keeps no state.
namespace rtugate {

/// So many bytes are no frame, nor what is left of one.
inline constexpr std::size_t max_noise_bytes = 3;

struct UnreadTraffic {
  Bytes bytes;
  /// One for each byte.
  std::span<const Time> arrivals;
  Wire wire;
  AfterLastByte silence = AfterLastByte::none;
  /// The request that came last, if nothing has answered it.
  Address asked{};
  Bytes last_request;
  /// A frame of the gateway's own that may come back.
  Bytes echo;
};

struct FoundFrame {
  /// A frame that can be either, as with function 6, is a request.
  enum class Kind { nothing, request, reply, echo, noise };

  Kind kind = Kind::nothing;
  std::size_t size = 0;
  /// Not for noise.
  Address address{};
  Pdu pdu;
  /// The reply ends in a zero byte, and is a legal request without that.
  bool may_be_request = false;
  /// For `nothing`: how many more bytes the frame that has begun needs, if that is known.
  std::size_t missing = 0;
};

FoundFrame find_rtu_frame(const UnreadTraffic& traffic);
FoundFrame find_ascii_frame(const UnreadTraffic& traffic);

}  // namespace rtugate
