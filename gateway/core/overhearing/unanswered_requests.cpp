#include "gateway/core/overhearing/unanswered_requests.hpp"

#include <algorithm>
#include <utility>

#include "gateway/core/device/likeness.hpp"

namespace rtugate {

bool UnansweredRequests::Debt::may_own(Bytes reply, Time began) const {
  return began < until && read[0] == function_answered(reply) &&
         (is_unknown() || is_exception(reply) || is_steady_length(read, reply.size()));
}

void UnansweredRequests::drop_unknown(Time asked_at, Bytes reply, Time reply_began) {
  const auto may_own = [&](const Debt& debt) { return debt.may_own(reply, reply_began); };
  if (std::ranges::count_if(debts_, may_own) > 1) return;
  std::erase_if(debts_, [&](const Debt& debt) {
    return debt.is_unknown() && debt.until == asked_at + reply_owed_for && may_own(debt);
  });
}

void UnansweredRequests::note_write() {
  for (Debt& debt : debts_) debt.follows_last_write = false;
}

void UnansweredRequests::add(const Debt& debt) {
  std::erase_if(debts_, [&](const Debt& old) {
    const bool is_renewed = old.read == debt.read && !old.is_unknown() &&
                            old.is_spare == debt.is_spare && old.follows_last_write;
    return is_renewed || old.until <= debt.until - reply_owed_for;
  });
  if (debts_.size() < max_reads) {
    debts_.push_back(debt);
  } else {
    overrun_until_ = debt.until;
  }
}

bool UnansweredRequests::any_at(Time now) const {
  return now < overrun_until_ ||
         std::ranges::any_of(debts_, [&](const Debt& debt) { return now < debt.until; });
}

bool UnansweredRequests::vouch_for(Bytes read, Bytes reply, Time asked, Time reply_began,
                                   Time reply_ended) {
  // A device that is behind answers at its own pace, and would have used a rest before the request.
  const Duration response_time = reply_began - asked;
  const bool has_rested = last_reply_ < asked - response_time;
  last_reply_ = reply_ended;
  const auto may_own = [&](const Debt& debt) { return debt.may_own(reply, reply_began); };
  // A rest shows nothing while a reply that is later than any rest may still come.
  Time late_until = long_ago;
  for (const Debt& debt : debts_) {
    if (may_own(debt)) late_until = std::max(late_until, debt.late_until);
  }
  const bool awaits_late_reply = reply_began < late_until;
  if ((has_rested && !awaits_late_reply) || std::ranges::none_of(debts_, may_own)) {
    std::erase_if(debts_, [](const Debt& debt) { return debt.is_spare; });
  }
  const bool may_be_behind = std::ranges::any_of(debts_, may_own);
  const bool is_sure =
      reply_began >= overrun_until_ && std::ranges::none_of(debts_, [&](const Debt& debt) {
        return may_own(debt) && !(debt.follows_last_write && same_bytes(debt.read, read));
      });
  if (may_be_behind) add({Pdu(read), asked + reply_owed_for, true, late_until});
  return is_sure;
}

}  // namespace rtugate
