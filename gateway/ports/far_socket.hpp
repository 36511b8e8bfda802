#pragma once

#include <sys/types.h>

#include <cstdint>
#include <deque>
#include <utility>

#include "common/base/bytes.hpp"
#include "common/base/descriptor.hpp"
#include "common/base/time.hpp"

namespace rtugate {

/// A connected TCP or UDP socket to a line's far end. What it has not delivered when it is
/// destroyed, it never delivers.
class FarSocket {
 public:
  explicit FarSocket(Descriptor socket) : socket_(std::move(socket)) {}
  FarSocket(const FarSocket&) = delete;
  FarSocket& operator=(const FarSocket&) = delete;
  ~FarSocket();

  int descriptor() const { return socket_.get(); }

  /// As `::write` does. `deliver_by` is for `has_stalled`.
  ssize_t send(Bytes frame, Time deliver_by);
  /// Whether the far end has not acknowledged a frame that it should have had by now.
  bool has_stalled(Time now);
  /// When `has_stalled` can next become true.
  Time next_deadline() const { return urgent_.empty() ? never : urgent_.front().deliver_by; }

  /// For UDP: takes another local port, which no reply to an earlier request reaches. False, with
  /// `errno` set, if it cannot.
  bool move_to_new_port();

 private:
  struct Urgent {
    /// Its place in all that has been sent.
    std::uint64_t ends_at;
    Time deliver_by;
  };

  std::uint64_t undelivered() const;
  void forget_delivered();

  Descriptor socket_;
  std::uint64_t sent_ = 0;
  std::deque<Urgent> urgent_;
};

}  // namespace rtugate
