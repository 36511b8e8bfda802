#pragma once

#include <optional>
#include <string>

namespace rtugate::mbusd {

struct GpioLine {
  std::string chip;
  int line;
};

/// The chip and line behind a path such as /sys/class/gpio/gpio17/value. Only the machine on which
/// that is exported can tell: its number counts on from chip to chip.
std::optional<GpioLine> find_sysfs_gpio(const std::string& value_file);

}  // namespace rtugate::mbusd
