#pragma once

#include <fmt/core.h>

#include <string>
#include <utility>

#include "common/base/rate_limit.hpp"

namespace rtugate {

/// Keeps a fault that comes and goes from displacing the events of others.
class Repeats {
 public:
  bool admit(Time now) { return limit_.admit(now); }
  /// It has come and gone while none was admitted.
  void leave_out() { ++left_out_; }
  /// For the end of the next text.
  std::string take_remark() {
    const auto count = std::exchange(left_out_, 0);
    return count == 0 ? ""
                      : fmt::format(" That has happened {} more time{} since it was last told.",
                                    count, count == 1 ? "" : "s");
  }

 private:
  RateLimit limit_{6, 15min};
  std::uint64_t left_out_ = 0;
};

}  // namespace rtugate
