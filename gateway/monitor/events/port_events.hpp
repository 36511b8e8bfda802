#pragma once

#include <optional>
#include <string>

#include "gateway/monitor/events/event_list.hpp"
#include "gateway/monitor/events/repeats.hpp"
#include "gateway/monitor/events/words.hpp"

namespace rtugate {

/// The events of a line's or a listener's port.
class PortEvents {
 public:
  /// Call it at each change, and now and then. `port` is such as "Line meters". A port that is not
  /// up and has no problem is being opened.
  std::optional<Event> review(const std::string& port, bool is_up, const std::string& problem,
                              Time now) {
    if (is_up && down_since_ != never) {
      const Duration span = now - std::exchange(down_since_, never);
      if (std::exchange(is_told_, false))
        return Event{"line_up",
                     fmt::format("{} is up again, after {}.", port, describe_span(span))};
      repeats_.leave_out();
    }
    if (is_up || problem.empty()) return std::nullopt;
    down_since_ = std::min(down_since_, now);
    if (is_told_ || !repeats_.admit(now)) return std::nullopt;
    is_told_ = true;
    return Event{"line_down",
                 fmt::format("{} is down: {}.{}", port, problem, repeats_.take_remark())};
  }

 private:
  Time down_since_ = never;
  bool is_told_ = false;
  Repeats repeats_;
};

}  // namespace rtugate
