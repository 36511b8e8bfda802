#pragma once

#include <algorithm>
#include <cstdint>
#include <list>
#include <mutex>
#include <utility>

#include "gateway/core/request.hpp"

namespace rtugate {

/// The requests on their way to a line's thread. On a busy line most requests come during the gap
/// after a reply, when that thread is about to wake by itself, so it need not be woken twice.
class Inbox {
 public:
  /// Whether the thread has to be woken for it.
  bool put(Request request) {
    const std::lock_guard lock(mutex_);
    requests_.push_back(std::move(request));
    constexpr Duration longest_delay = 2500us;  // a little more than the gap at 19200 baud
    return wakes_at_ > requests_.back().received + longest_delay;
  }

  /// The oldest ones.
  std::list<Request> take(std::size_t at_most = SIZE_MAX) {
    const std::lock_guard lock(mutex_);
    wakes_at_ = never;
    std::list<Request> taken;
    const auto count = static_cast<std::ptrdiff_t>(std::min(at_most, requests_.size()));
    taken.splice(taken.end(), requests_, requests_.begin(), std::next(requests_.begin(), count));
    return taken;
  }

  /// The thread promises to `take` again by then. False if it has to do so at once.
  bool sleep_until(Time time) {
    const std::lock_guard lock(mutex_);
    wakes_at_ = time;
    return requests_.empty();
  }

 private:
  std::mutex mutex_;
  std::list<Request> requests_;
  Time wakes_at_ = never;
};

}  // namespace rtugate
