#pragma once

#include <atomic>
#include <functional>
#include <future>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "common/base/heartbeat.hpp"
#include "gateway/threads/waker.hpp"

namespace rtugate {

/// The thread that serves one port. Any call to a driver can block it, so no other thread waits for
/// it: they post tasks, and while it is overdue, one of them may stand in for it.
class PortThread {
 public:
  using Task = std::function<void()>;

  /// Overdue for so long, it counts as blocked in its driver.
  static constexpr Duration blocked_after = 1s;

  /// Throws if a thread or a descriptor cannot be had. The thread waits for `run`, which cannot
  /// fail, so that a reload can get all that it needs before it changes anything.
  explicit PortThread(const char* name);
  PortThread(const PortThread&) = delete;
  PortThread& operator=(const PortThread&) = delete;
  ~PortThread();

  void run(Task loop);
  /// Waits for the loop to end.
  void join() { thread_.join(); }

  void post(Task task);
  void wake() { waker_.wake(); }
  /// False if an earlier call has gone unanswered by the thread for `patience`.
  bool check_progress(Duration patience);

  /// If the thread is overdue, calls `act`, which has the loop's state to itself. Its argument is
  /// true once, when the thread begins to count as blocked. The caller has run without a freeze
  /// since `running_since`.
  void stand_in(Time now, Time running_since, const std::function<void(bool has_blocked)>& act);
  bool is_blocked() const { return is_blocked_; }

  // The rest is for the thread itself.

  /// Oldest first.
  std::vector<Task> take_tasks();
  /// True if only the time has ended it.
  bool sleep(const Watch& watch);
  /// Makes a call that touches none of the loop's state, and should take no longer than `expected`.
  template <typename Call>
  auto in_driver(Call call, Duration expected = {}) {
    const Absence absence(*this, Clock::now() + expected, false);
    return call();
  }
  /// Whether it has counted as blocked, which it does no longer.
  bool unblock() { return is_blocked_ && is_blocked_.exchange(false); }

 private:
  class Absence {
   public:
    Absence(PortThread& thread, Time due_back, bool can_be_woken);
    Absence(const Absence&) = delete;
    Absence& operator=(const Absence&) = delete;
    ~Absence();

   private:
    PortThread& thread_;
  };

  Waker waker_;
  Heartbeat heartbeat_;
  std::mutex tasks_mutex_;
  std::vector<Task> tasks_;

  /// For the loop's state and the two that follow. The thread holds it unless it is absent.
  std::mutex state_mutex_;
  Time due_back_ = never;
  bool can_be_woken_ = false;
  std::atomic<bool> is_blocked_ = false;

  std::promise<Task> loop_;
  std::thread thread_;
};

/// Why a port whose thread is blocked is down.
inline std::string blocked_driver(const std::string& port) {
  return "the driver of " + port + " does not return; look at dmesg, and plug the adapter in again";
}

}  // namespace rtugate
