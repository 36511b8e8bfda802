#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <cstdint>
#include <string>

#include "common/base/time.hpp"

namespace rtugate {

/// "47 s", "12 min" or "9 h"; at least "1 s".
inline std::string describe_span(Duration span) {
  if (span < 2min) return fmt::format("{} s", std::max<std::int64_t>((span + 500ms) / 1s, 1));
  return span < 2h ? fmt::format("{} min", span / 1min) : fmt::format("{} h", span / 1h);
}

}  // namespace rtugate
