#pragma once

#include <linux/serial.h>

#include <functional>
#include <memory>
#include <optional>

#include "common/base/expected.hpp"
#include "config/settings.hpp"

namespace rtugate {

/// Sets a mode, and leaves in it what the driver has made of it. Returns 0, or the error.
using Rs485Driver = std::function<int(serial_rs485& mode)>;

/// Turns the mode on. If it was `found` on, what the settings leave out stays as it was.
/// A refusal names what the driver would take.
std::optional<Problem> set_rs485_mode(const DirectionSettings& settings, const serial_rs485& found,
                                      const Rs485Driver& driver);

/// Keeps a driver's RS-485 mode on. The mode outlives the process, so this puts back what it found.
class KernelRs485 {
 public:
  static Expected<std::unique_ptr<KernelRs485>> turn_on(int port,
                                                        const DirectionSettings& settings);
  static bool is_on(int port);

  KernelRs485(const KernelRs485&) = delete;
  KernelRs485& operator=(const KernelRs485&) = delete;
  ~KernelRs485();

 private:
  KernelRs485(int port, const serial_rs485& found) : port_(port), found_(found) {}

  int port_;
  serial_rs485 found_;
};

}  // namespace rtugate
