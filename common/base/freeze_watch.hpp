#pragma once

#include "common/base/time.hpp"

namespace rtugate {

/// Tells a thread when it did not run: its process was stopped, or its machine paused, suspended or
/// starved. A thread that sleeps cannot tell that, so it has to wake at each tick. It has no clock.
class FreezeWatch {
 public:
  static constexpr Duration tick = 100ms;
  /// A gap of no more than this is no freeze.
  static constexpr Duration tolerance = 250ms;

  explicit FreezeWatch(Time now) : ran_at_(now) {}

  /// Call it before each use of the others, and by `next_tick`.
  void note(Time now) {
    if (now - tolerance > ran_at_) {
      if (!is_catching_up(ran_at_)) began_ = ran_at_;  // or what waited before may wait still
      ended_ = now;
    }
    ran_at_ = now;
  }
  /// The thread is about to block for so long on purpose.
  void allow(Duration span) { ran_at_ += span; }
  Time next_tick() const { return ran_at_ + tick; }

  /// These three are of the last freeze. It began no earlier than this.
  Time began() const { return began_; }
  Time ended() const { return ended_; }
  /// Buffers and peers take a moment to hand over what they have kept through it.
  Time caught_up_at() const { return ended_ + tick; }
  /// Whether what is read at this time may have come as early as `began`.
  bool is_catching_up(Time at) const { return at < caught_up_at(); }

 private:
  Time ran_at_;
  Time began_ = long_ago;
  Time ended_ = long_ago;
};

}  // namespace rtugate
