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

/// `known_length` is what the read has last brought. Unless that is steady, any length is
/// conceivable, since some registers have 32 bits, and some stand for a whole record.
Likeness likeness(const Reply& reply, const Transmission& asked,
                  std::optional<std::size_t> known_length);

/// Whether a read that has brought a reply of this length will always do so.
bool is_steady_length(Bytes request, std::size_t length);

/// Whether the normal reply to `earlier` could pass for that to `later`, by function and length. A
/// read that has not shown its length may have any.
bool may_be_confused(const Transmission& earlier, const Transmission& later);

/// Whether the two requests could bring the same normal reply, as far as their bytes tell.
bool may_bring_same_reply(Bytes a, Bytes b);

/// Whether a write could give its device this address, which may stand in either byte of a
/// register.
bool writes_address(Bytes request, Address address);

/// Whether a PDU makes sense as a request, and none as a reply.
bool is_request(Bytes pdu);

}  // namespace rtugate
