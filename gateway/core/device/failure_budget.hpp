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
    // The read whose turn it is may come late, or never. So another may go once there is time for
    // both, and the turn is kept through one such.
    const bool is_its_turn = claim.second == best_claim_->second;
    const Duration saved = is_its_turn ? Duration{} : (rest_per_probe + 1) * timeout;
    if (now < free_at_ + saved) return false;
    is_turn_kept_ = !is_its_turn && !is_turn_kept_;
    if (!is_turn_kept_) best_claim_.reset();
    saved_ = saved;
    charge(timeout, now);  // until it is known what it has cost
    return true;
  }

  /// All that the last probe has wasted; zero if it was answered.
  void charge(Duration wasted, Time now) { free_at_ = now + rest_per_probe * wasted - saved_; }

 private:
  Time free_at_ = long_ago;
  /// What had been saved up for the last probe.
  Duration saved_{};
  std::optional<Claim> best_claim_;
  bool is_turn_kept_ = false;
};

}  // namespace rtugate
