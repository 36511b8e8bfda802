#include "gateway/app/service_manager.hpp"

#include <fmt/core.h>
#include <systemd/sd-daemon.h>

#include <cstdint>

#include "common/base/log.hpp"

namespace rtugate::service_manager {

void ready(std::string_view status) {
  ::sd_notify(0, fmt::format("READY=1\nSTATUS={}", log::printable(status)).c_str());
}

void reloading() {
  const auto now = Clock::now().time_since_epoch() / 1us;
  ::sd_notify(0, fmt::format("RELOADING=1\nMONOTONIC_USEC={}", now).c_str());
}

void stopping() { ::sd_notify(0, "STOPPING=1"); }

std::optional<Duration> watchdog_timeout() {
  std::uint64_t microseconds = 0;
  if (::sd_watchdog_enabled(0, &microseconds) <= 0) return std::nullopt;
  return std::chrono::microseconds(microseconds);
}

void alive() { ::sd_notify(0, "WATCHDOG=1"); }

}  // namespace rtugate::service_manager
