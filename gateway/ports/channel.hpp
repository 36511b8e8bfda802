#pragma once

#include <array>
#include <optional>
#include <string>

#include "common/base/bytes.hpp"
#include "common/base/expected.hpp"
#include "config/settings.hpp"

namespace rtugate {

/// An open way to a wire: a serial port, a socket to a far end, or a virtual port. Lines, serial
/// listeners and scans all send and receive through it. Only a serial port's driver can block.
class Channel {
 public:
  struct Sending {
    /// When the frame was handed over. Empty if surely no byte of it was.
    std::optional<Time> at;
    /// After which the channel is of no more use.
    std::optional<Problem> problem;
  };

  Channel() = default;
  Channel(const Channel&) = delete;
  Channel& operator=(const Channel&) = delete;
  virtual ~Channel() = default;

  /// Readable when `receive` has something to tell. It remains the channel's own.
  virtual int descriptor() const = 0;
  virtual std::string description() const = 0;

  // Only a serial port has a use for these two.
  virtual std::optional<Problem> set_direction(const DirectionSettings&) { return std::nullopt; }
  virtual std::optional<Problem> set_wire(const Wire&) { return std::nullopt; }

  virtual Sending send(Bytes frame) = 0;
  /// What has arrived, if anything. The bytes last until the next call.
  virtual Expected<Bytes> receive() = 0;

 protected:
  /// Nothing if the input has failed, or has ended, for which `errno` is 0.
  std::optional<Bytes> read_from(int descriptor);

 private:
  std::array<std::uint8_t, 4096> buffer_{};
};

/// "RTU 9600 8N1", for the log of a channel that has been opened.
std::string describe_wire(const LineSettings& settings);

}  // namespace rtugate
