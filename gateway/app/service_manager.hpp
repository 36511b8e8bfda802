#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "common/base/time.hpp"

/// What systemd wants to hear from a Type=notify service. Without systemd, nothing is sent.
namespace rtugate::service_manager {

void ready(std::string_view status);
void reloading();
void stopping();

/// Within what time systemd expects each `alive`; nothing if it expects none.
std::optional<Duration> watchdog_timeout();
void alive();

/// The first of the unit's StateDirectory; empty without one.
std::string state_directory();

}  // namespace rtugate::service_manager
