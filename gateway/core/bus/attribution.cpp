#include "gateway/core/bus/attribution.hpp"

#include "common/modbus/functions.hpp"

namespace rtugate {
namespace {

using Kind = Finding::Kind;

enum class Likeness { none, possible, as_predicted, to_the_byte };

/// Whether a PDU makes sense as a request, and none as a reply.
bool is_request(Bytes pdu) {
  if (!is_well_formed(pdu) || reply_may_equal(pdu)) return false;
  return block_read(pdu) || !reply_length(pdu).is(pdu.size());
}

/// The reply with one register and a byte count of two bytes looks like a request. If it looks like
/// this very request, it is more likely a second echo, that of a transmission before.
bool is_wide_reply(Bytes request, Bytes reply) {
  return predicted_reply_length(request) == reply.size() - 1 && has_wide_count(reply) &&
         !same_bytes(request, reply);
}

Likeness likeness_of_good(Bytes request, Bytes reply) {
  switch (fit(request, reply)) {
    case Fit::no:
      return Likeness::none;
    case Fit::loosely:
      if (is_request(reply) && !is_wide_reply(request, reply)) return Likeness::none;
      return Likeness::possible;
    case Fit::exactly:
      break;
  }
  const auto expected = acknowledgement(request);
  return same_bytes(expected ? expected->view() : request, reply) ? Likeness::to_the_byte
                                                                  : Likeness::as_predicted;
}

Likeness likeness_of_damaged(Bytes request, Bytes reply) {
  if ((reply[0] & ~exception_flag) != request[0]) return Likeness::none;
  const auto length = is_exception(reply) ? 2 : predicted_reply_length(request);
  return length == reply.size() ? Likeness::as_predicted : Likeness::none;
}

Likeness likeness(const Finding& finding, const Transmission* request) {
  if (request == nullptr || request->address != finding.address) return Likeness::none;
  return finding.kind == Kind::frame ? likeness_of_good(request->pdu, finding.pdu)
                                     : likeness_of_damaged(request->pdu, finding.pdu);
}

Discard reason_for_stray(const Finding& finding, const Transmission* current) {
  if (is_request(finding.pdu)) return Discard::other_master;
  if (current == nullptr) return Discard::unasked;
  return finding.address == current->address ? Discard::mismatch : Discard::other_address;
}

}  // namespace

Attribution attribute(const Finding& finding, const Transmission* current,
                      const LateReplyGuard& guard) {
  if (finding.kind == Kind::echo) return {.discard = Discard::echo};
  if (finding.kind == Kind::cut_off) return {.discard = Discard::damaged};
  if (finding.kind == Kind::stale) return {.discard = Discard::late};
  if (finding.kind == Kind::broken_stream) return {.discard = Discard::noise};

  Likeness best = likeness(finding, current);
  Attribution result{.to_current = best != Likeness::none};
  // Newest first, since only the newest debt of a function can still be running.
  const auto debts = guard.debts_of(finding.address);
  for (auto debt = debts.rbegin(); debt != debts.rend(); ++debt) {
    const Likeness to_debt = likeness(finding, &debt->transmission);
    if (to_debt <= best) continue;
    best = to_debt;
    result = {.debt = &*debt};
  }

  if (finding.kind != Kind::frame) {
    result.discard = finding.kind == Kind::swapped_crc ? Discard::swapped_crc : Discard::damaged;
  } else if (!result.to_current) {
    result.discard = result.debt != nullptr ? Discard::late : reason_for_stray(finding, current);
  }
  return result;
}

}  // namespace rtugate
