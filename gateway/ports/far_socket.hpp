#pragma once

#include <cstdint>
#include <deque>
#include <utility>

#include "common/base/bytes.hpp"
#include "common/base/descriptor.hpp"
#include "gateway/ports/channel.hpp"

namespace rtugate {

/// A connected TCP or UDP socket to a line's far end. What it has not delivered when it is
/// destroyed, it never delivers.
class FarSocket : public Channel {
 public:
  FarSocket(Descriptor socket, const Transport& transport)
      : socket_(std::move(socket)),
        name_(transport.name()),
        has_datagrams_(transport.has_datagrams()) {}
  ~FarSocket() override;

  int descriptor() const override { return socket_.get(); }
  std::string description() const override { return name_; }
  Sending send(Bytes frame) override;
  /// Over TCP, a problem is the end of the connection. Over UDP it is a request that did not
  /// arrive.
  Expected<Bytes> receive() override;

  /// For TCP: the far end must have acknowledged the last frame by then.
  void deliver_by(Time time);
  /// Finds out what it has acknowledged, if a frame is due.
  void advance(Time now);
  /// After `advance`: whether it has not acknowledged a frame that it should have had by now.
  bool has_stalled(Time now) const { return now >= next_deadline(); }
  /// When `has_stalled` can next become true.
  Time next_deadline() const { return urgent_.empty() ? never : urgent_.front().deliver_by; }

  /// For UDP: takes another local port, which no reply to an earlier request reaches.
  std::optional<Problem> move_to_new_port();

 private:
  struct Urgent {
    /// Its place in all that has been sent.
    std::uint64_t ends_at;
    Time deliver_by;
  };

  std::uint64_t undelivered() const;
  void forget_delivered();
  Problem cannot_send() const;

  Descriptor socket_;
  std::string name_;
  bool has_datagrams_;
  std::uint64_t sent_ = 0;
  std::deque<Urgent> urgent_;
};

}  // namespace rtugate
