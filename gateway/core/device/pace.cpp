#include "gateway/core/device/pace.hpp"

#include <span>
#include <utility>

namespace rtugate {

Duration Pace::timeout_for(Duration took) const {
  if (took <= setting_ || took > longest_timeout) return setting_;
  return std::min(took * 3 / 2, longest_timeout);
}

void Pace::answered(Duration at_least, std::optional<Duration> at_most, Time now) {
  const bool may_guess = now >= next_guess_at_ && (!is_known_ || !is_prompt(at_least));
  is_known_ |= !at_most;
  recent_[recorded_++ % recent_.size()] = at_least;
  auto copy = recent_;
  const auto sorted = std::span(copy).first(std::min(recorded_, copy.size()));
  std::ranges::sort(sorted);
  const Duration median = sorted[sorted.size() / 2];
  const Duration usual = *std::prev(std::ranges::upper_bound(sorted, 2 * median + 50ms));
  times_ = {at_least, median, usual, sorted[std::max<std::size_t>(sorted.size(), 2) - 2],
            sorted.back()};

  note_recurrence(at_least);
  stretched_ = recurring_;
  for (auto reply = std::max(first_that_stretches_, recorded_ - sorted.size()); reply < recorded_;
       ++reply) {
    stretched_ = std::max(stretched_, timeout_for(recent_[reply % recent_.size()]));
  }
  if (!at_most) guess_ = {};
  if (at_most && may_guess && timeout_for(*at_most) > next_timeout()) guess_ = *at_most;
}

void Pace::confirm_guess() {
  if (guess_ == Duration{}) return;
  recent_[(recorded_ - 1) % recent_.size()] = guess_;
  note_recurrence(std::exchange(guess_, {}));
}

void Pace::note_recurrence(Duration took) {
  constexpr std::size_t longest_distance = 256;
  if (recorded_ > recurs_until_) recurring_ = setting_;
  const Duration needed = timeout_for(took);
  if (needed == setting_) return;
  const std::size_t distance = recorded_ - std::exchange(last_slow_, recorded_).value_or(recorded_);
  if (distance > longest_distance || needed < recurring_) return;
  recurring_ = needed;
  recurs_until_ = std::max(recurs_until_, recorded_ + 4 * distance);
}

void Pace::stayed_silent(bool is_offline, Time now) {
  if (std::exchange(guess_, {}) > Duration{}) next_guess_at_ = now + 1min;
  if (is_offline) times_.latest = {};
  if (!is_offline && times_.usual > setting_) return;
  first_that_stretches_ = recorded_;
  stretched_ = recurring_ = setting_;
}

}  // namespace rtugate
