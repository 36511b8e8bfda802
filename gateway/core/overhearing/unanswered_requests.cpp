#include "gateway/core/overhearing/unanswered_requests.hpp"

#include <algorithm>
#include <utility>

#include "gateway/core/device/likeness.hpp"

namespace rtugate {

bool UnansweredRequests::OwedRead::may_own(Bytes reply, Time began) const {
  return began < until && read[0] == function_answered(reply) &&
         (is_unknown() || is_exception(reply) || is_steady_length(read, reply.size()));
}

void UnansweredRequests::drop_unknown(Time asked_at, Bytes reply, Time reply_began) {
  const auto may_own = [&](const OwedRead& owed) { return owed.may_own(reply, reply_began); };
  if (std::ranges::count_if(owed_, may_own) > 1) return;
  std::erase_if(owed_, [&](const OwedRead& owed) {
    return owed.is_unknown() && owed.until == asked_at + reply_owed_for && may_own(owed);
  });
}

void UnansweredRequests::note_write() {
  for (OwedRead& owed : owed_) owed.follows_last_write = false;
}

void UnansweredRequests::add(const OwedRead& owed) {
  std::erase_if(owed_, [&](const OwedRead& old) {
    const bool is_renewed = old.read == owed.read && !old.is_unknown() &&
                            old.seemed_answered == owed.seemed_answered && old.follows_last_write;
    return is_renewed || old.until <= owed.until - reply_owed_for;
  });
  if (owed_.size() < max_reads) {
    owed_.push_back(owed);
  } else {
    overrun_until_ = owed.until;
  }
}

bool UnansweredRequests::any_at(Time now) const {
  return now < overrun_until_ ||
         std::ranges::any_of(owed_, [&](const OwedRead& owed) { return now < owed.until; });
}

bool UnansweredRequests::take_reply(Bytes read, Bytes reply, Time asked, Time reply_began,
                                    Time reply_ended) {
  // A device that is behind answers at its own pace, and would have used a rest before the request.
  const Duration response_time = reply_began - asked;
  const bool has_rested = last_reply_ < asked - response_time;
  last_reply_ = reply_ended;
  const auto may_own = [&](const OwedRead& owed) { return owed.may_own(reply, reply_began); };
  // A rest shows nothing while a reply that is later than any rest may still come.
  Time late_until = long_ago;
  for (const OwedRead& owed : owed_) {
    if (may_own(owed)) late_until = std::max(late_until, owed.late_until);
  }
  const bool awaits_late_reply = reply_began < late_until;
  if ((has_rested && !awaits_late_reply) || std::ranges::none_of(owed_, may_own)) {
    std::erase_if(owed_, [](const OwedRead& owed) { return owed.seemed_answered; });
  }
  const bool may_be_behind = std::ranges::any_of(owed_, may_own);
  const bool is_sure =
      reply_began >= overrun_until_ && std::ranges::none_of(owed_, [&](const OwedRead& owed) {
        return may_own(owed) && !(owed.follows_last_write && same_bytes(owed.read, read));
      });
  if (may_be_behind) add({Pdu(read), asked + reply_owed_for, true, late_until});
  return is_sure;
}

}  // namespace rtugate
