#pragma once

#include <optional>
#include <utility>

#include "common/base/time.hpp"

namespace rtugate {

/// The line's time for reads that are expected to fail. They go out as probes, one at a time and in
/// turn, and each that fails is made up for by a rest. Success is free.
class FailureBudget {
 public:
  /// One part of the line in 13 stays under a tenth over short stretches too.
  static constexpr int rest_per_probe = 12;

  /// When a read's device was last probed, and when the read itself was last tried. Oldest first.
  using Claim = std::pair<Time, Time>;

  /// Whether the read may go out now, for up to `timeout`. If not, it is in line for a later turn.
  bool take_turn(const Claim& claim, Duration timeout, Time now) {
    if (!best_claim_ || claim < *best_claim_) best_claim_ = claim;
    if (now < free_at_) return false;
    if (claim != best_claim_) {
      // The read whose turn it is may never come again.
      if (!turn_kept_since_) turn_kept_since_ = now;
      if (now - *turn_kept_since_ < turn_kept_for * timeout) return false;
    }
    forget_claims();
    charge(timeout, now);  // until it is known what it has cost
    return true;
  }

  /// A device is back, so the read whose turn it is may need none any more.
  void forget_claims() {
    best_claim_.reset();
    turn_kept_since_.reset();
  }

  /// All that the last probe has wasted; zero if it was answered.
  void charge(Duration wasted, Time now) { free_at_ = now + rest_per_probe * wasted; }

 private:
  /// In timeouts.
  static constexpr int turn_kept_for = 8;

  Time free_at_ = long_ago;
  std::optional<Claim> best_claim_;
  std::optional<Time> turn_kept_since_;
};

}  // namespace rtugate
