#include "gateway/monitor/events/event_saver.hpp"

#include <pthread.h>

#include <condition_variable>
#include <thread>

#include "common/base/log.hpp"
#include "gateway/monitor/events/event_files.hpp"
#include "gateway/monitor/events/save_times.hpp"

namespace rtugate {

struct EventSaver::State {
  std::mutex mutex;
  std::condition_variable changed;
  SaveTimes times;
  bool is_stopping = false;
  bool has_stopped = false;

  void run(const EventList& list, EventFiles& files) {
    ::pthread_setname_np(::pthread_self(), "events");
    std::unique_lock lock(mutex);
    while (!has_stopped) {
      while (!is_stopping && Clock::now() < times.due())
        changed.wait_for(lock, std::min<Duration>(times.due() - Clock::now(), 1h));
      const bool is_last = is_stopping;
      times.saving(Clock::now());
      lock.unlock();
      const auto problem = files.save(list.after(0));
      if (problem)
        log::error("state_dir: {}; events are kept in memory meanwhile", problem->message);
      lock.lock();
      if (problem) times.failed(Clock::now());
      has_stopped = is_last;
    }
    changed.notify_all();
  }
};

EventSaver::EventSaver(const std::shared_ptr<EventList>& list, const std::string& folder)
    : state_(std::make_shared<State>()) {
  EventFiles files(folder);
  list->restore(files.load(), [state = state_](const Event& event) {
    const std::lock_guard lock(state->mutex);
    state->times.note(event, Clock::now());
    state->changed.notify_all();
  });
  std::thread([state = state_, list, files]() mutable { state->run(*list, files); }).detach();
}

EventSaver::~EventSaver() {
  std::unique_lock lock(state_->mutex);
  state_->is_stopping = true;
  state_->changed.notify_all();
  state_->changed.wait_for(lock, 5s, [this] { return state_->has_stopped; });
}

}  // namespace rtugate
