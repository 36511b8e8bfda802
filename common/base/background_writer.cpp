#include "common/base/background_writer.hpp"

#include <unistd.h>

#include <cerrno>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <utility>

namespace rtugate {

struct BackgroundWriter::State {
  std::size_t limit = 0;
  std::mutex mutex;
  std::condition_variable changed;
  std::string waiting;
  std::size_t lost = 0;
  bool writing = false;
  bool closed = false;

  void feed(const Sink& sink) {
    std::unique_lock lock(mutex);
    while (true) {
      changed.wait(lock, [this] { return closed || !waiting.empty(); });
      if (waiting.empty()) return;
      const std::string text = std::exchange(waiting, {});
      const std::size_t newly_lost = std::exchange(lost, 0);
      writing = true;
      lock.unlock();
      sink(text, newly_lost);
      lock.lock();
      writing = false;
      changed.notify_all();
    }
  }
};

BackgroundWriter::BackgroundWriter(Sink sink, std::size_t max_buffered_bytes)
    : state_(std::make_shared<State>()) {
  state_->limit = max_buffered_bytes;
  std::thread([state = state_, sink = std::move(sink)] { state->feed(sink); }).detach();
}

BackgroundWriter::~BackgroundWriter() {
  const std::lock_guard lock(state_->mutex);
  state_->closed = true;
  state_->changed.notify_all();
}

bool BackgroundWriter::write(std::string_view text) {
  const std::lock_guard lock(state_->mutex);
  if (state_->waiting.size() + text.size() > state_->limit) {
    ++state_->lost;
    return false;
  }
  state_->waiting += text;
  state_->changed.notify_all();
  return true;
}

void BackgroundWriter::flush(Duration patience) {
  std::unique_lock lock(state_->mutex);
  state_->changed.wait_for(lock, patience,
                           [this] { return state_->waiting.empty() && !state_->writing; });
}

bool write_all(int descriptor, std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = ::write(descriptor, text.data(), text.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) text.remove_prefix(static_cast<std::size_t>(written));
  }
  return true;
}

}  // namespace rtugate
