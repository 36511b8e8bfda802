#pragma once

#include <functional>
#include <mutex>
#include <utility>
#include <vector>

#include "common/base/heartbeat.hpp"
#include "gateway/ports/doorbell.hpp"

namespace rtugate {

/// What other threads ask of the thread that serves a port. No call waits for that thread.
class Errands {
 public:
  using Errand = std::function<void()>;

  void post(Errand errand) {
    {
      const std::lock_guard lock(mutex_);
      errands_.push_back(std::move(errand));
    }
    doorbell.ring();
  }

  /// False if an earlier call has gone unanswered by the thread for `patience`.
  bool are_run(Duration patience) {
    return heartbeat_.check(patience, [this](Errand ping) { post(std::move(ping)); });
  }

  /// For the thread itself, oldest first.
  std::vector<Errand> take() {
    const std::lock_guard lock(mutex_);
    return std::exchange(errands_, {});
  }

  Doorbell doorbell;

 private:
  std::mutex mutex_;
  std::vector<Errand> errands_;
  Heartbeat heartbeat_;
};

}  // namespace rtugate
