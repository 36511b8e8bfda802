#include "gateway/threads/port_thread.hpp"

#include <pthread.h>
#include <sys/prctl.h>

#include <algorithm>
#include <utility>

namespace rtugate {
namespace {

/// Any thread may have to wait this long for a processor.
constexpr Duration overdue_after = 20ms;

}  // namespace

PortThread::PortThread(const char* name)
    : thread_([this, name, future = loop_.get_future()]() mutable {
        ::pthread_setname_np(::pthread_self(), name);
        ::prctl(PR_SET_TIMERSLACK, 1UL);  // or each gap would be up to 50 µs longer
        const Task loop = future.get();
        const std::lock_guard lock(state_mutex_);
        if (loop) loop();
      }) {}

PortThread::~PortThread() {
  if (!thread_.joinable()) return;
  run(nullptr);
  join();
}

void PortThread::run(Task loop) { loop_.set_value(std::move(loop)); }

void PortThread::post(Task task) {
  {
    const std::lock_guard lock(tasks_mutex_);
    tasks_.push_back(std::move(task));
  }
  wake();
}

bool PortThread::check_progress(Duration patience) {
  return heartbeat_.check(patience, [this](Task ping) { post(std::move(ping)); });
}

void PortThread::stand_in(Time now, Time running_since, const std::function<void(bool)>& act) {
  const std::unique_lock lock(state_mutex_, std::try_to_lock);
  if (!lock) return;
  if (can_be_woken_ && waker_.is_woken()) due_back_ = std::min(due_back_, now);
  const Time due = std::max(due_back_, running_since);
  if (due > now - overdue_after) return;
  act(due <= now - blocked_after && !is_blocked_.exchange(true));
}

std::vector<PortThread::Task> PortThread::take_tasks() {
  const std::lock_guard lock(tasks_mutex_);
  return std::exchange(tasks_, {});
}

bool PortThread::sleep(const Watch& watch) {
  const Absence absence(*this, std::max(watch.until, Clock::now()), true);
  return waker_.sleep(watch);
}

PortThread::Absence::Absence(PortThread& thread, Time due_back, bool can_be_woken)
    : thread_(thread) {
  thread_.due_back_ = due_back;
  thread_.can_be_woken_ = can_be_woken;
  thread_.state_mutex_.unlock();
}

PortThread::Absence::~Absence() {
  thread_.state_mutex_.lock();
  thread_.due_back_ = never;
  thread_.can_be_woken_ = false;
}

}  // namespace rtugate
