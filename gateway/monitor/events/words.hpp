#pragma once

#include <fmt/core.h>

#include <string>

#include "common/base/time.hpp"

namespace rtugate {

/// "47 s", "12 min" or "9 h".
inline std::string describe_span(Duration span) {
  if (span < 2min) return fmt::format("{} s", (span + 500ms) / 1s);
  return span < 2h ? fmt::format("{} min", span / 1min) : fmt::format("{} h", span / 1h);
}

}  // namespace rtugate
