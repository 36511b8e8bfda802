#include "gateway/core/device/failure_budget.hpp"

#include <algorithm>

namespace rtugate {
namespace {

/// How far a slow poll may stray from its rhythm, and how late even the quickest may be.
constexpr Duration most_jitter = 30s;
constexpr Duration least_jitter = 2s;
/// A claim must outlast a pause to learn its length.
constexpr Duration kept_when_overdue = 1h;

}  // namespace

void FailureBudget::Claim::note_interval(Duration latest, Time now) {
  interval = latest;
  const bool lies_between_pauses = interval < pause - pause / 4 && now < pause_ended + 2 * pause;
  if (lies_between_pauses) return;
  pause = interval;
  pause_ended = now;
}

bool FailureBudget::Claim::may_come(Time now, Time until) const {
  const auto may_come_after = [&](Duration gap) {
    return last_asked + gap - std::min(gap / 4, most_jitter) < until &&
           last_asked + gap + std::clamp(gap, least_jitter, most_jitter) >= now;
  };
  return may_come_after(interval) || may_come_after(pause);
}

/// Devices take turns, however many reads each has, and so do the reads of each. A read that has
/// waited for more than its share gets on even if another of its device is probed in every poll.
FailureBudget::Merit FailureBudget::Claims::merit(const Claim& claim, Time now) const {
  const Duration waited = now - claim.last_tried;
  const Duration its_share = waited / std::max<Duration::rep>(1, std::ssize(reads));
  return {std::max(now - last_failed_probe, its_share), waited};
}

bool FailureBudget::take_turn(const Read& read, Duration timeout, Time now) {
  const Claim own = note_asked(read, now);
  if (now < free_at_) return false;
  forget_lapsed(now);
  // The better one may come late, or never. So this one goes all the same if there is time for
  // both.
  const Duration with_rest = (rest_per_probe + 1) * timeout;
  const Merit merit = devices_[read.device].merit(own, now);
  const Duration saved = is_better_one_coming(merit, now + with_rest, now) ? with_rest : Duration{};
  if (now < free_at_ + saved) return false;
  note_asked({read.device, read.digest, now}, now);
  saved_ = saved;
  free_at_ = now + rest_per_probe * timeout - saved;  // until it is known what it has cost
  return true;
}

void FailureBudget::charge(Address device, Duration wasted, Time now) {
  free_at_ = now + rest_per_probe * wasted - saved_;
  if (wasted > Duration{}) devices_[device].last_failed_probe = now;
}

FailureBudget::Claim FailureBudget::note_asked(const Read& read, Time now) {
  auto& reads = devices_[read.device].reads;
  const auto known = reads.find(read.digest);
  Claim claim = known != reads.end() ? known->second : Claim{{}, read.last_tried};
  if (now > claim.last_asked) {
    claim.note_interval(now - std::max(claim.last_asked, read.last_tried), now);
  }
  claim.last_tried = read.last_tried;
  claim.last_asked = now;
  if (known != reads.end() || reads.size() < max_claims) reads[read.digest] = claim;
  return claim;
}

void FailureBudget::forget_lapsed(Time now) {
  for (auto& [address, claims] : devices_) {
    std::erase_if(claims.reads, [now](const auto& one) {
      return one.second.last_asked + one.second.pause + kept_when_overdue < now;
    });
  }
}

bool FailureBudget::is_better_one_coming(const Merit& merit, Time until, Time now) const {
  for (const auto& [address, claims] : devices_) {
    for (const auto& [digest, claim] : claims.reads) {
      if (claim.may_come(now, until) && claims.merit(claim, now) > merit) return true;
    }
  }
  return false;
}

}  // namespace rtugate
