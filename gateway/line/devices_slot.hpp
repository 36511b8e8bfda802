#pragma once

#include <mutex>
#include <optional>
#include <utility>

#include "gateway/core/device/devices.hpp"

namespace rtugate {

/// Keeps what is known about one port's devices while no line has the port. A line borrows it
/// before it opens the port, and so also waits for a removed line to be done with that.
class DevicesSlot {
 public:
  /// Nothing while another line has it.
  std::optional<PortDevices> borrow() {
    const std::lock_guard lock(mutex_);
    return std::exchange(devices_, std::nullopt);
  }

  void give_back(PortDevices devices) {
    const std::lock_guard lock(mutex_);
    devices_ = std::move(devices);
  }

 private:
  std::mutex mutex_;
  std::optional<PortDevices> devices_{std::in_place};
};

}  // namespace rtugate
