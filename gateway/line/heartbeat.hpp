#pragma once

#include <atomic>

#include "common/base/time.hpp"

namespace asio {
class io_context;
}

namespace rtugate {

/// Tells from any thread whether an event loop still runs its handlers. It costs nothing unasked.
class Heartbeat {
 public:
  explicit Heartbeat(asio::io_context& io) : io_(io) {}

  /// Sends the loop a ping unless one is open. False if that has been open for `patience`.
  bool check(Duration patience);

 private:
  asio::io_context& io_;
  std::atomic<Time> open_since_ = never;
};

}  // namespace rtugate
