#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <optional>

#include "common/base/time.hpp"

namespace rtugate {

/// How long a device takes to start its reply, and the timeout that follows from it: half as much
/// again as the slowest of its last 16 replies, if that was over the setting.
class Pace {
 public:
  /// The most that a timeout stretches to.
  static constexpr Duration longest_timeout = 5s;

  /// Of its last replies. All are zero before the first.
  struct Times {
    Duration latest{};
    Duration median{};
    /// The slowest that is no outlier.
    Duration usual{};
    Duration second_slowest{};
    Duration slowest{};
  };

  /// `setting` is the configured timeout.
  explicit Pace(Duration setting = {}) : setting_(setting) {}

  /// `at_most` is nothing if it is known which transmission the reply answers.
  void answered(Duration at_least, std::optional<Duration> at_most, Time now);
  /// A late reply has followed the last one, which was thus late too.
  void confirm_guess();
  /// It may be gone, and a stretch for a rare slow reply would then only keep others waiting.
  void stayed_silent(bool is_offline, Time now);

  Times times() const { return times_; }
  std::size_t replies() const { return recorded_; }
  /// Whether a reply that takes so long comes as soon as its replies do, or as this read's did.
  bool is_prompt(Duration took, Duration own = {}) const {
    return recorded_ == 0 || took <= std::max(times_.usual, own) * 9 / 8 + 8ms;
  }
  /// What a reply that takes so long is given. To wait for less would only block the line.
  Duration timeout_for(Duration took) const;
  Duration stretched_timeout() const { return stretched_; }
  /// The same, or a guess at more.
  Duration next_timeout() const { return std::max(stretched_, timeout_for(guess_)); }
  /// What a reply may take while it is not at its usual pace. One outlier does not count.
  Duration on_a_bad_day() const {
    return std::max(
        {times_.usual, times_.second_slowest, times_.usual > setting_ ? guess_ : Duration{}});
  }
  /// How long to leave it for each request, so that it gets no backlog.
  Duration time_to_catch_up() const { return std::max(times_.latest, guess_) * 3 / 2; }

 private:
  void note_recurrence(Duration took);

  Duration setting_;
  std::array<Duration, 16> recent_{};
  std::size_t recorded_ = 0;
  /// Replies before this one stretch nothing.
  std::size_t first_that_stretches_ = 0;
  Times times_;
  /// Some reply has left no doubt about its time.
  bool is_known_ = false;
  Duration stretched_ = setting_;
  /// Slow replies that recur stretch it for longer: for four times their distance.
  std::optional<std::size_t> last_slow_;
  std::size_t recurs_until_ = 0;
  Duration recurring_ = setting_;

  /// A device that is deaf while it works is never heard to be late by a master that asks without
  /// a break: its replies fall into the turns of later requests. So the most that such a reply
  /// may have taken is tried, until a reply or a silence shows better.
  Duration guess_{};
  Time next_guess_at_ = long_ago;
};

}  // namespace rtugate
