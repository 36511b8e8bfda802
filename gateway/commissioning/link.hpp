#pragma once

#include <array>
#include <memory>
#include <optional>

#include "gateway/ports/serial_device.hpp"

namespace rtugate {

/// A scan's way to its bus: a serial port or a socket. Unlike a line's `Port`, it blocks.
class Link {
 public:
  /// By the line's port and framing.
  static Expected<std::unique_ptr<Link>> open(const LineSettings& line);
  virtual ~Link() = default;

  // A far end has its own settings for these two.
  virtual std::optional<Problem> set_direction(const DirectionSettings&) { return std::nullopt; }
  virtual std::optional<Problem> set_wire(const Wire&) { return std::nullopt; }

  /// A serial port always is.
  virtual bool is_connected() const { return true; }
  virtual std::optional<Problem> connect() { return std::nullopt; }
  virtual void hang_up() {}

  virtual SerialDevice::Sending send(Bytes frame) = 0;
  /// Waits so long at most. The bytes last until the next call. A far end that closes is no
  /// problem, but is no longer connected.
  virtual Expected<Bytes> receive(Duration wait) = 0;

 protected:
  /// As `::read` does, with EAGAIN if nothing comes in time.
  ssize_t read_from(int descriptor, Duration wait);
  Bytes bytes_read(ssize_t size) const { return Bytes(buffer_).first(std::max<ssize_t>(size, 0)); }

 private:
  std::array<std::uint8_t, 1024> buffer_{};
};

}  // namespace rtugate
