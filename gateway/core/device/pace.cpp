#include "gateway/core/device/pace.hpp"

#include <algorithm>
#include <span>
#include <utility>

namespace rtugate {
namespace {

/// One late reply stretches the timeout for so many replies. If it recurs, as with one slow
/// register in a long poll, then for twice the distance, up to `longest_cycle`.
constexpr int keep_for_a_hiccup = 16;
constexpr int longest_cycle = 512;
constexpr Duration between_guesses = 1min;

Duration with_margin(Duration took) { return took * 3 / 2; }

}  // namespace

Duration Pace::timeout_for(Duration took) { return std::min(with_margin(took), longest_timeout); }

void Pace::answered(Duration took) {
  if (is_slow(took)) need_ -= need_ / 16;  // it may have been guessed too long
  answered_perhaps(took, {});
  last_sure_ = took;
  clear_of_suspicion();
}

void Pace::answered_perhaps(Duration took, Duration if_late) {
  const bool is_unusual = !last_sure_ || took > 2 * *last_sure_ + 10ms;
  if (is_unusual && if_late > timeout_) suspicion_ = if_late;
  lateness_ = {};
  record(took);
  if (is_slow(took)) {
    stretch_for(took);
    return;
  }
  quick_replies_ = std::min(quick_replies_ + 1, 2 * longest_cycle);
  if (quick_replies_ >= keep_for_) need_ = {};
}

void Pace::answered_late(Duration at_least, Duration at_most) {
  lateness_ = at_least;
  record(at_least);
  if (at_least > timeout_) stretch_for(at_least);
  if (at_most > with_margin(at_least) && at_most > timeout_) suspicion_ = at_most;
}

void Pace::stayed_silent(Time now) {
  // It may be gone, and a stretch for a rare slow reply would then only keep others waiting.
  if (!is_slow(times_.usual)) need_ = {};
  const Duration suspicion = std::exchange(suspicion_, {});
  guess_ = now >= next_guess_at_ && suspicion <= longest_timeout ? suspicion : Duration{};
  if (guess_ > Duration{}) next_guess_at_ = now + between_guesses;
}

bool Pace::is_slow(Duration took) const {
  return (need_ > Duration{} ? with_margin(took) : took) > timeout_;
}

void Pace::record(Duration took) {
  recent_[recorded_++ % recent_.size()] = took;
  auto copy = recent_;
  const auto sorted = std::span(copy).first(std::min(recorded_, copy.size()));
  std::ranges::sort(sorted);
  const Duration median = sorted[(sorted.size() - 1) / 2];
  const Duration usual = *std::prev(std::ranges::upper_bound(sorted, 2 * median + 50ms));
  const Duration second_slowest = sorted[std::max<std::size_t>(sorted.size(), 2) - 2];
  times_ = {took, median, usual, std::max(usual, second_slowest), sorted.back()};
}

void Pace::stretch_for(Duration took) {
  if (took > longest_timeout) return;  // to wait for less than it takes would only block the line
  const bool recurs = keep_for_ > 0 && quick_replies_ <= longest_cycle;
  keep_for_ = recurs ? std::max(keep_for_, 2 * quick_replies_) : keep_for_a_hiccup;
  quick_replies_ = 0;
  need_ = std::max(took, need_);
  next_guess_at_ = long_ago;
}

Duration Pace::stretched_timeout() const {
  return std::max(timeout_, timeout_for(std::max(need_, guess_)));
}

Duration Pace::time_to_catch_up() const { return with_margin(std::max(lateness_, guess_)); }

}  // namespace rtugate
