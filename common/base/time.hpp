#pragma once

#include <chrono>

namespace rtugate {

using Clock = std::chrono::steady_clock;
using Time = Clock::time_point;
using Duration = Clock::duration;
using namespace std::chrono_literals;

/// A deadline that does not come.
inline constexpr Time never = Time::max();
/// Before every event, yet far enough from the type's limit to add and subtract with.
inline constexpr Time long_ago = Time{} - 24h * 365;

constexpr double in_seconds(Duration duration) {
  return std::chrono::duration<double>(duration).count();
}

constexpr double in_milliseconds(Duration duration) {
  return std::chrono::duration<double, std::milli>(duration).count();
}

}  // namespace rtugate
