#pragma once

#include <memory>
#include <optional>

#include "gateway/ports/channel.hpp"
#include "gateway/threads/waker.hpp"

namespace rtugate {

/// A command's way to its bus. Unlike a line's `Port`, it blocks.
class Link {
 public:
  /// By the line's port and framing.
  static Expected<std::unique_ptr<Link>> open(const LineSettings& line);
  explicit Link(LineSettings line) : line_(std::move(line)) {}

  std::optional<Problem> set_direction(const DirectionSettings& direction);
  std::optional<Problem> set_wire(const Wire& wire);

  /// A serial port always is.
  bool is_connected() const { return channel_ != nullptr; }
  std::optional<Problem> connect();
  void hang_up();

  // A far end that closes is no problem, but is no longer connected.
  Channel::Sending send(Bytes frame);
  /// Waits so long at most. The bytes last until the next call.
  Expected<Bytes> receive(Duration wait);

 private:
  std::optional<Problem> dial();

  LineSettings line_;
  std::unique_ptr<Channel> channel_;
  Waker waker_;
};

}  // namespace rtugate
