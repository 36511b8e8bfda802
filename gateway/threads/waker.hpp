#pragma once

#include <poll.h>

#include <atomic>

#include "common/base/descriptor.hpp"
#include "common/base/time.hpp"

namespace rtugate {

/// What a thread sleeps until: these events on a descriptor, if there is one, or this time.
struct Watch {
  int descriptor = -1;
  short events = POLLIN;
  Time until = never;
};

/// Lets one thread sleep, and any other wake it.
class Waker {
 public:
  Waker();

  void wake();
  bool is_woken() const { return is_woken_; }
  /// Ends at a `wake` too, also at one that came before it. True if only the time has ended it.
  bool sleep(const Watch& watch);
  /// Readable once it is woken.
  int descriptor() const { return event_.get(); }

 private:
  void set_alarm(Time at);

  Descriptor event_;
  /// A timeout would not do: after a freeze, `ppoll` sleeps on for all that was left before it.
  Descriptor alarm_;
  Time alarm_at_ = never;
  std::atomic<bool> is_woken_ = false;
};

}  // namespace rtugate
