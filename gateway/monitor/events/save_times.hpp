#pragma once

#include <algorithm>

#include "common/base/rate_limit.hpp"
#include "gateway/monitor/events/event_list.hpp"

namespace rtugate {

/// When events are written: soon, since the power may fail next, but seldom, since a flash card
/// wears.
class SaveTimes {
 public:
  void note(const Event& event, Time now) {
    due_ = std::min(due_, now + (event.is_about_a_master() ? Duration(1h) : 1s));
  }
  void failed(Time now) { due_ = std::min(due_, now + interval); }

  Time due() const { return std::max(due_, limit_.admits_at()); }
  void saving(Time now) {
    limit_.admit(now);
    due_ = never;
  }

 private:
  static constexpr Duration interval = 5min;

  RateLimit limit_{10, interval};
  Time due_ = never;
};

}  // namespace rtugate
