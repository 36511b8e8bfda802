#pragma once

#include <memory>
#include <optional>

#include "common/base/expected.hpp"
#include "config/settings.hpp"
#include "gateway/ports/gpio_output.hpp"
#include "gateway/ports/kernel_rs485.hpp"

namespace rtugate {

/// Switches an RS-485 transceiver between sending and receiving, or has the kernel do it.
class Transceiver {
 public:
  /// One that switches itself.
  Transceiver() = default;
  /// Leaves it receiving. Fails if the port lacks the mode.
  static Expected<Transceiver> set_up(int port, const DirectionSettings& settings);

  std::optional<Problem> begin_sending();
  std::optional<Problem> end_sending(Time earliest_end);

  /// Whether it drives the bus once the port hangs up, which clears RTS.
  bool sends_without_rts() const;

 private:
  bool is_switched_here() const;
  bool level_for(bool sending) const;
  std::optional<Problem> enable_kernel_mode();
  std::optional<Problem> take_rts() const;
  std::optional<Problem> request_gpio();
  std::optional<Problem> set_sending(bool sending) const;

  int port_ = -1;
  DirectionSettings settings_;
  std::unique_ptr<KernelRs485> kernel_mode_;
  std::optional<GpioOutput> gpio_;
};

}  // namespace rtugate
