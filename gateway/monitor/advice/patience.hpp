#pragma once

#include <algorithm>
#include <utility>

#include "common/base/time.hpp"
#include "gateway/monitor/ring.hpp"

namespace rtugate {

/// How long the masters of one device wait before they give up.
class Patience {
 public:
  /// A master that leaves gives up all its requests at once, oldest first, and only that one has
  /// waited for its whole timeout. So it gives false for the others.
  bool add(Duration waited, Time now) {
    if (now - std::exchange(last_at_, now) < 5ms && waited < last_wait_) return false;
    waits_.next() = last_wait_ = waited;
    return true;
  }

  /// The median, since a master that is stopped leaves at any time. It needs one `add`.
  Duration usual() const {
    auto waits = waits_.copy();
    std::ranges::sort(waits);
    return waits[(waits.size() - 1) / 2];
  }

 private:
  Ring<Duration, 9> waits_;
  Duration last_wait_{};
  Time last_at_ = long_ago;
};

}  // namespace rtugate
