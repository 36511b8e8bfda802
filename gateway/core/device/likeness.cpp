#include "gateway/core/device/likeness.hpp"

#include "common/modbus/functions.hpp"

namespace rtugate {
namespace {

/// The reply with one register and a byte count of two bytes looks like a request. If it looks like
/// this very request, it is more likely a second echo, that of a transmission before.
bool is_wide_reply(Bytes request, Bytes reply) {
  return predicted_reply_length(request) == reply.size() - 1 && has_wide_count(reply) &&
         !same_bytes(request, reply);
}

bool may_answer(const Reply& reply, Bytes request) {
  if (reply.is_damaged) return function_answered(reply.pdu) == request[0];
  const Fit how = fit(request, reply.pdu);
  if (how != Fit::loosely) return how == Fit::exactly;
  return !is_request(reply.pdu) || is_wide_reply(request, reply.pdu);
}

}  // namespace

bool is_steady_length(Bytes request, std::optional<std::size_t> length) {
  const auto predicted = block_read(request) ? predicted_reply_length(request) : std::nullopt;
  // As predicted, with a byte count of two bytes, or with registers of 32 bits.
  return predicted &&
         (length == *predicted || length == *predicted + 1 || length == 2 * *predicted - 2);
}

Likeness likeness(const Reply& reply, const Transmission& asked) {
  using enum Likeness;
  const Bytes request = asked.pdu;
  const Bytes pdu = reply.pdu;
  if (reply.tag.value_or(asked.tag) != asked.tag) return none;
  if (asked.is_lenient && !reply.is_damaged && pdu[0] == request[0]) {
    return is_request(pdu) ? none : expected;
  }
  if (!may_answer(reply, request)) return none;
  if (is_exception(pdu)) return pdu.size() == 2 ? expected : conceivable;
  const bool is_as_predicted = pdu.size() == predicted_reply_length(request);
  if (is_steady_length(request, asked.known_length)) {
    if (pdu.size() == asked.known_length) return expected;
    return is_as_predicted ? conceivable : unlikely;
  }
  const auto usual = is_loopback(request) ? Pdu(request) : acknowledgement(request);
  if (usual && !reply.is_damaged) return same_bytes(*usual, pdu) ? expected : unlikely;
  return is_as_predicted ? expected : conceivable;
}

bool may_be_confused(const Transmission& earlier, const Transmission& later) {
  if (earlier.pdu[0] != later.pdu[0]) return false;
  if (!is_read(later.pdu)) {
    return earlier.is_lenient || later.is_lenient ||
           (may_start_reply(earlier.pdu, later.pdu) &&
            acknowledgement(earlier.pdu) == acknowledgement(later.pdu));
  }
  const auto length = later.known_length ? later.known_length : predicted_reply_length(later.pdu);
  if (length == earlier.known_length || length == predicted_reply_length(earlier.pdu)) return true;
  if (earlier.purpose == Purpose::marker) return false;  // or markers would follow each other
  return !is_steady_length(earlier.pdu, earlier.known_length) ||
         !is_steady_length(later.pdu, length);
}

bool writes_address(Bytes request, Address address) {
  const auto block = is_plain_write(request) ? block_written(request) : std::nullopt;
  if (!block || holds_bits(block->table) || address == broadcast_address) return false;
  for (std::size_t index = 0; index < block->count; ++index) {
    const std::uint16_t value = written_value(request, *block, index);
    if ((value & 0xFF) == number(address) || value >> 8 == number(address)) return true;
  }
  return false;
}

bool is_request(Bytes pdu) {
  if (!is_well_formed(pdu) || reply_may_equal(pdu)) return false;
  return block_read(pdu) || !reply_length(pdu).is(pdu.size());
}

}  // namespace rtugate
