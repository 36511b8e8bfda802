#pragma once

#include <string>

#include "common/base/descriptor.hpp"
#include "common/base/expected.hpp"

namespace rtugate {

/// One GPIO line, driven through the kernel's character device for as long as this lives.
class GpioOutput {
 public:
  /// `chip` is a name such as "gpiochip0", its number, its path, or the chip's label.
  static Expected<GpioOutput> request(const std::string& chip, unsigned line, bool high);

  /// Sets `errno` if it fails.
  bool set(bool high) const { return set_(line_.get(), high); }

 private:
  using Setter = bool (*)(int line, bool high);

  GpioOutput(Descriptor line, Setter setter) : line_(std::move(line)), set_(setter) {}

  Descriptor line_;
  Setter set_;
};

}  // namespace rtugate
