#pragma once

#include <chrono>
#include <ctime>

namespace rtugate {

/// The time since the machine started. Unlike `steady_clock`, it runs on through a suspend.
struct Clock {
  using duration = std::chrono::nanoseconds;
  using rep = duration::rep;
  using period = duration::period;
  using time_point = std::chrono::time_point<Clock>;
  static constexpr bool is_steady = true;
  static constexpr clockid_t id = CLOCK_BOOTTIME;

  static time_point now() {
    timespec time{};
    ::clock_gettime(id, &time);
    return time_point(std::chrono::seconds(time.tv_sec) + duration(time.tv_nsec));
  }
};

using Time = Clock::time_point;
using Duration = Clock::duration;
using namespace std::chrono_literals;

/// A deadline that does not come.
inline constexpr Time never = Time::max();
/// Before every event, yet far enough from the type's limit to add and subtract with.
inline constexpr Time long_ago = Time{} - 24h * 365;

/// The time since the Unix epoch at which `Clock` began.
inline Duration unix_offset() {
  return std::chrono::system_clock::now().time_since_epoch() - Clock::now().time_since_epoch();
}

constexpr double in_seconds(Duration duration) {
  return std::chrono::duration<double>(duration).count();
}

constexpr double in_milliseconds(Duration duration) {
  return std::chrono::duration<double, std::milli>(duration).count();
}

}  // namespace rtugate
