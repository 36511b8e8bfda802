#include "gateway/core/device/memory/polls.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rtugate {

void Poll::asked(Time at, bool was_in_memory) {
  const bool is_a_use = std::exchange(is_unused_, false) && was_in_memory;
  penalty_ = std::max(penalty_ - (is_a_use ? strike : 1), 0);
  if (requests > 0 && at > last_asked_) {
    const Duration gap = at - last_asked_;
    period_ = period_ == Duration::max() ? gap : (period_ + gap) / 2;
  }
  last_asked_ = std::max(last_asked_, at);
  ++requests;
  if (was_in_memory) ++from_memory;
}

void Poll::note_missing() {
  constexpr int most_strikes = 8;
  if (!std::exchange(is_unused_, false)) return;
  has_been_wasted_ = true;
  penalty_ = std::min(penalty_ + strike, most_strikes * strike);
}

/// Masters repeat themselves, so what did not come with that read last time will not now. But it
/// may only have been the wire that kept them apart, so a poll is trusted until it is first wasted.
double Poll::chance(Time that_time, Duration span) const {
  const bool came_with_it = last_asked_ > that_time - span && last_asked_ < that_time + span;
  if (has_been_wasted_ && !came_with_it) return 0;
  return std::exp2(-static_cast<double>(penalty_) / strike);
}

Poll* Polls::find(const Block& read) {
  const auto found = polls_.find(read);
  return found == polls_.end() ? nullptr : &found->second;
}

const Poll* Polls::find(const Block& read) const {
  const auto found = polls_.find(read);
  return found == polls_.end() ? nullptr : &found->second;
}

Poll* Polls::learn(const Block& read, Time now) {
  if (Poll* known = find(read)) return known;
  if (polls_.size() >= max_polls) {
    const auto oldest =
        std::ranges::min_element(polls_, {}, [](auto& entry) { return entry.second.last_asked(); });
    if (oldest->second.last_asked() > now - active_for) return nullptr;
    polls_.erase(oldest);
  }
  Poll& poll = polls_[read];
  poll.last_fetched = now;
  return &poll;
}

void Polls::forget_old(Time now) {
  std::erase_if(polls_, [now](auto& entry) { return entry.second.last_asked() <= now - lifetime; });
}

}  // namespace rtugate
