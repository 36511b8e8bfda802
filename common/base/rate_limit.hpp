#pragma once

#include <algorithm>

#include "common/base/time.hpp"

namespace rtugate {

/// Admits `burst` events at once, and one more for each `interval` that passes.
class RateLimit {
 public:
  RateLimit(int burst, Duration interval) : burst_(burst), interval_(interval) {}

  bool admit(Time now) {
    const Time paid_up_at = std::max(paid_up_at_, now) + interval_;
    if (paid_up_at > now + burst_ * interval_) return false;
    paid_up_at_ = paid_up_at;
    return true;
  }

  Time admits_at() const { return paid_up_at_ - (burst_ - 1) * interval_; }

 private:
  int burst_;
  Duration interval_;
  Time paid_up_at_ = long_ago;
};

}  // namespace rtugate
