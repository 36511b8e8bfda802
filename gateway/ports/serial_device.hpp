#pragma once

#include <memory>
#include <optional>
#include <string>

#include "common/base/bytes.hpp"
#include "common/base/expected.hpp"
#include "config/settings.hpp"
#include "gateway/ports/channel.hpp"
#include "gateway/ports/port_lock.hpp"
#include "gateway/ports/terminal.hpp"
#include "gateway/ports/transceiver.hpp"

struct sp_port;

namespace rtugate {

/// An open serial port or pseudo-terminal: locked, raw, non-blocking, and set up as asked.
/// Its calls may block in the driver, so they belong on a thread of the port's own.
class SerialDevice : public Channel {
 public:
  /// Ready to send for that line.
  static Expected<std::unique_ptr<SerialDevice>> open(const LineSettings& line);
  /// For a caller that tries out directions and wires. It needs a wire before it can send.
  static Expected<std::unique_ptr<SerialDevice>> open(const std::string& path, Framing framing);
  /// How long to wait before the next try to open it.
  static Duration retry_delay(const Problem& problem) {
    return problem.is_costly_to_retry ? 10s : 250ms;
  }
  ~SerialDevice() override;

  int descriptor() const override { return descriptor_; }
  /// The path, and the device behind it.
  std::string description() const override;
  void warn_if_console() const;

  /// Gives up the present control of the transceiver, even if it cannot have the new one.
  std::optional<Problem> set_direction(const DirectionSettings& direction) override;
  /// Changes baud and format, if they differ from the present ones.
  std::optional<Problem> set_wire(const Wire& wire) override;
  /// Switches the transceiver, writes the frame, and switches back.
  Sending send(Bytes frame) override;
  Expected<Bytes> receive() override;

 private:
  struct ClosePort {
    void operator()(sp_port* port) const;
  };

  SerialDevice(std::string path, Framing framing) : path_(std::move(path)), framing_(framing) {}

  std::optional<Problem> take_port();
  std::optional<Problem> hand_to_library();
  std::optional<Problem> set_raw_mode() const;
  std::optional<Problem> set_wire_by_library(const Wire& wire);
  std::optional<Problem> keep_settings();

  std::string path_;
  Framing framing_;
  std::string real_path_;
  bool is_pseudo_terminal_ = false;
  TakenPort own_;
  /// Null where libserialport cannot take the node.
  std::unique_ptr<sp_port, ClosePort> port_;
  /// That of `port_`, or else `own_`.
  int descriptor_ = -1;
  std::optional<Wire> wire_;
  /// As they were when the wire had been set.
  TerminalSettings settings_{};
  Time settings_checked_at_ = long_ago;
  /// Last, since it needs the descriptor while it is destroyed.
  Transceiver transceiver_;
};

}  // namespace rtugate
