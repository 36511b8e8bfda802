#pragma once

#include <atomic>

#include "common/base/time.hpp"

namespace rtugate {

/// Tells from any thread whether a loop still runs what it is handed. It costs nothing unasked.
class Heartbeat {
 public:
  /// Has `post` hand the loop a ping, unless one is open. False if that has been for `patience`.
  template <typename Post>
  bool check(Duration patience, Post post) {
    const Time now = Clock::now();
    Time since = never;
    if (!open_since_.compare_exchange_strong(since, now)) return now - since < patience;
    post([this] { open_since_ = never; });
    return true;
  }

 private:
  std::atomic<Time> open_since_ = never;
};

}  // namespace rtugate
