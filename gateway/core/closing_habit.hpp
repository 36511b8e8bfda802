#pragma once

#include <algorithm>

#include "common/base/time.hpp"

namespace rtugate {

/// Learns whether a far end closes its connection after each reply. A request that crosses such a
/// close is lost, and a write cannot be sent again, so the close is waited for.
class ClosingHabit {
 public:
  void opened() { replies_ = 0; }
  void answered(Time now) {
    closes_ &= replies_ == 0;
    replies_ = std::min(replies_ + 1, 2);
    answered_at_ = now;
  }
  void far_end_closed(Time now) {
    if (replies_ > 0) closes_ = replies_ == 1 && now < answered_at_ + closes_within;
  }

  /// From when on the present connection may be used.
  Time usable_at() const {
    return closes_ && replies_ > 0 ? answered_at_ + closes_within : long_ago;
  }

 private:
  /// A later close is one of an idle connection.
  static constexpr Duration closes_within = 500ms;

  bool closes_ = false;
  /// On the present connection.
  int replies_ = 0;
  Time answered_at_ = long_ago;
};

}  // namespace rtugate
