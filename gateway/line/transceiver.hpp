#pragma once

#include <optional>

#include "common/base/expected.hpp"
#include "config/settings.hpp"
#include "gateway/line/gpio_output.hpp"

namespace rtugate {

/// Switches an RS-485 transceiver between sending and receiving, or has the kernel do it.
class Transceiver {
 public:
  /// Leaves it receiving. Fails if the port lacks the mode.
  static Expected<Transceiver> set_up(int port, const DirectionSettings& settings);

  std::optional<Problem> begin_sending();
  std::optional<Problem> end_sending(Time earliest_end);

 private:
  Transceiver(int port, DirectionSettings settings);

  bool is_switched_here() const;
  std::optional<Problem> enable_kernel_mode() const;
  std::optional<Problem> request_gpio();
  std::optional<Problem> set_sending(bool sending) const;

  int port_;
  DirectionSettings settings_;
  std::optional<GpioOutput> gpio_;
};

}  // namespace rtugate
