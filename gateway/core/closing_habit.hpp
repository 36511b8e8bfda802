#pragma once

#include <algorithm>

#include "common/base/time.hpp"

namespace rtugate {

/// Learns whether a far end closes its connection after each reply. A request that crosses such a
/// close is lost, and a write cannot be sent again.
class ClosingHabit {
 public:
  void opened() { replies_ = 0; }
  void answered(Time now) {
    if (replies_ > 0) sightings_ = 0;
    replies_ = std::min(replies_ + 1, 2);
    answered_at_ = now;
  }
  void far_end_closed(Time now) {
    if (has_just_answered(now)) sightings_ = std::min(sightings_ + 1, sure_after);
  }

  /// Whether the request should have a new connection. One close may have been chance, so a read
  /// still tries the old one.
  bool wants_new_connection(bool is_write, Time now) {
    if (replies_ > 0 && !has_just_answered(now)) sightings_ = 0;
    return replies_ > 0 && sightings_ >= (is_write ? 1 : sure_after);
  }

 private:
  static constexpr int sure_after = 2;
  /// A later close is one of an idle connection.
  static constexpr Duration closes_within = 1s;

  bool has_just_answered(Time now) const {
    return replies_ == 1 && now - answered_at_ < closes_within;
  }

  /// On the present connection.
  int replies_ = 0;
  Time answered_at_ = long_ago;
  int sightings_ = 0;
};

}  // namespace rtugate
