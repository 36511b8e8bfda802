#pragma once

#include <memory>
#include <optional>
#include <string>

#include "common/base/expected.hpp"
#include "config/settings.hpp"

namespace rtugate {

/// An open serial port or pseudo-terminal: locked, raw, non-blocking, and set up as asked.
/// Its calls may block in the driver, so they belong on the line's own thread.
class SerialDevice {
 public:
  static Expected<std::unique_ptr<SerialDevice>> open(const std::string& path, const Wire& wire,
                                                      const DirectionSettings& direction);
  ~SerialDevice();

  /// Remains the device's own.
  int descriptor() const;
  /// For the log: the device behind the path, and what was set up on it.
  std::string description() const;

  /// Changes baud and format, if they differ from the present ones.
  std::optional<Problem> set_wire(const Wire& wire);

  /// Call these around the write of a frame. Where the gateway switches the transceiver itself, the
  /// second returns only when the frame, which cannot end before `earliest_end`, has left.
  std::optional<Problem> begin_sending();
  std::optional<Problem> end_sending(Time earliest_end);

 private:
  struct State;
  explicit SerialDevice(std::unique_ptr<State> state);
  std::unique_ptr<State> state_;
};

}  // namespace rtugate
