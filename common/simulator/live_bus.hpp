#pragma once

#include <functional>
#include <mutex>
#include <string>
#include <thread>

#include "common/base/descriptor.hpp"
#include "common/simulator/bus.hpp"

namespace rtugate::sim {

/// Runs a bus in real time, on a thread of its own, behind a pseudo-terminal or a loopback port.
/// Setting up throws `std::system_error`.
class LiveBus {
 public:
  explicit LiveBus(Bus bus);
  LiveBus(const LiveBus&) = delete;
  LiveBus& operator=(const LiveBus&) = delete;
  ~LiveBus();

  /// Returns the path of a new pseudo-terminal.
  std::string plug();
  /// Serves one connection at a time on 127.0.0.1, as serial servers do.
  void listen(std::uint16_t port);

  /// Gives `action` the bus while its thread waits.
  void change(const std::function<void(Bus&)>& action);

 private:
  void run();
  void take_connection();
  void take_bytes(Time now);
  void wake() const;

  std::mutex mutex_;
  Bus bus_;
  Descriptor stream_;
  /// The gateway's end of the pseudo-terminal. Held open, so that ours outlasts the gateway's use.
  Descriptor terminal_;
  Descriptor listener_;
  Descriptor wake_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace rtugate::sim
