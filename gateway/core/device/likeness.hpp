#pragma once

#include <cstddef>
#include <optional>

#include "gateway/core/transmission.hpp"

namespace rtugate {

/// How much a reply looks like the one to a request.
enum class Likeness {
  none,
  /// It has the right function and fields, but the request is known to bring another.
  unlikely,
  /// It is not as predicted, but nothing is known against it.
  conceivable,
  expected,
};

/// Unless the read has shown a length that its count explains, any is conceivable, since some
/// registers have 32 bits, and some stand for a whole record.
Likeness likeness(const Reply& reply, const Transmission& asked);

/// Whether a read that has brought a reply of this length will always do so.
bool is_steady_length(Bytes request, std::optional<std::size_t> length);

/// Whether the normal reply to `earlier` could pass for that to `later`, by its function, and by
/// its length or what it acknowledges.
bool may_be_confused(const Transmission& earlier, const Transmission& later);

/// Whether a write could give its device this address, which may stand in either byte of a
/// register.
bool writes_address(Bytes request, Address address);

/// Whether a PDU makes sense as a request, and none as a reply.
bool is_request(Bytes pdu);

}  // namespace rtugate
