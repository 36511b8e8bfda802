#pragma once

#include <mutex>
#include <optional>
#include <utility>

#include "gateway/core/device/devices.hpp"

namespace rtugate {

/// Keeps what is known about one port's devices while no line has the port. A line borrows it
/// before it opens the port, and so also waits for a removed line to be done with that.
class MemorySlot {
 public:
  /// Nothing while another line has it.
  std::optional<PortMemory> borrow() {
    const std::lock_guard lock(mutex_);
    return std::exchange(memory_, std::nullopt);
  }

  void give_back(PortMemory memory) {
    const std::lock_guard lock(mutex_);
    memory_ = std::move(memory);
  }

 private:
  std::mutex mutex_;
  std::optional<PortMemory> memory_{std::in_place};
};

}  // namespace rtugate
