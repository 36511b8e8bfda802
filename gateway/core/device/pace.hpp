#pragma once

#include <array>
#include <cstddef>
#include <optional>

#include "common/base/time.hpp"

namespace rtugate {

/// How long a device takes to start its reply: usually, and when it is late.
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
    /// The slowest, but for one.
    Duration on_a_bad_day{};
    Duration slowest{};
  };

  /// What a reply that takes so long is given.
  static Duration timeout_for(Duration took);

  /// `timeout` is the configured one.
  explicit Pace(Duration timeout = {}) : timeout_(timeout) {}

  /// A reply has come that can only be the one to the open transmission.
  void answered(Duration took);
  /// One has come that took this long if it is that one, and `if_late` if it is an earlier one's.
  void answered_perhaps(Duration took, Duration if_late);
  /// It is not always known to which of several transmissions.
  void answered_late(Duration at_least, Duration at_most);
  /// Its replies have been seen to follow the requests, so they were not late ones.
  void clear_of_suspicion() { suspicion_ = guess_ = {}; }
  void stayed_silent(Time now);
  /// A device that has gone must not cost a long timeout at each try.
  void forget_lateness() { lateness_ = need_ = {}; }

  Times times() const { return times_; }
  std::size_t replies() const { return recorded_; }
  /// Long enough for the late replies that have been heard.
  Duration stretched_timeout() const;
  /// What its last reply took, if that was late. Else zero.
  Duration lateness() const { return lateness_; }
  /// If it was late when last heard: how long to leave it for each request. Else zero.
  Duration time_to_catch_up() const;

 private:
  bool is_slow(Duration took) const;
  void record(Duration took);
  void stretch_for(Duration took);

  Duration timeout_;
  std::array<Duration, 16> recent_{};
  std::size_t recorded_ = 0;
  Times times_;
  std::optional<Duration> last_sure_;
  Duration lateness_{};

  /// What the timeout is stretched for, until `keep_for_` replies in a row have been quick.
  Duration need_{};
  int keep_for_ = 0;
  int quick_replies_ = 0;

  /// A device that is deaf while it works is never heard to be late by a master that asks without
  /// a break: its replies fall into the turns of later requests. So where such a reply is followed
  /// by silence, the time that it may have taken is tried as the timeout.
  Duration suspicion_{};
  Duration guess_{};
  Time next_guess_at_ = long_ago;
};

}  // namespace rtugate
