#pragma once

#include <memory>
#include <optional>
#include <string>

#include "common/base/descriptor.hpp"
#include "common/base/expected.hpp"
#include "config/settings.hpp"
#include "gateway/line/transceiver.hpp"

struct sp_port;

namespace rtugate {

/// An open serial port or pseudo-terminal: locked, raw, non-blocking, and set up as asked.
/// Its calls may block in the driver, so they belong on the line's own thread.
class SerialDevice {
 public:
  static Expected<std::unique_ptr<SerialDevice>> open(const std::string& path, const Wire& wire,
                                                      const DirectionSettings& direction);
  SerialDevice(const SerialDevice&) = delete;
  SerialDevice& operator=(const SerialDevice&) = delete;
  ~SerialDevice();

  /// Remains the device's own.
  int descriptor() const { return descriptor_; }
  /// The path, and the device behind it.
  std::string description() const;

  /// Changes baud and format, if they differ from the present ones.
  std::optional<Problem> set_wire(const Wire& wire);
  /// To be told before and after each frame is written.
  Transceiver& transceiver() { return *transceiver_; }

 private:
  struct ClosePort {
    void operator()(sp_port* port) const;
  };

  explicit SerialDevice(std::string path) : path_(std::move(path)) {}

  std::optional<Problem> lock();
  std::optional<Problem> hand_to_library();
  std::optional<Problem> set_wire_by_library(const Wire& wire);

  std::string path_;
  std::string real_path_;
  bool is_pseudo_terminal_ = false;
  bool hang_up_on_close_ = true;
  /// Locked before anything changes the port, so that another holder is not disturbed.
  Descriptor own_;
  /// Null where libserialport cannot take the node.
  std::unique_ptr<sp_port, ClosePort> port_;
  /// That of `port_`, or else `own_`.
  int descriptor_ = -1;
  std::optional<Wire> wire_;
  std::unique_ptr<Transceiver> transceiver_;
};

}  // namespace rtugate
