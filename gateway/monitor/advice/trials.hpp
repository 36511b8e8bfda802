#pragma once

#include <string>

#include "config/settings.hpp"

// Settings whose right value cannot be measured. Advice names one generous value to try. Where that
// is set and the trouble goes on, it says so: ever larger numbers would hide the true cause.
namespace rtugate {

/// To the next 50.
long rounded_up(double milliseconds);

/// Each gives `set "key": 50 for it`, or that it has not helped. `place` is such as "for it".
std::string try_gap(const DeviceSettings& device, std::string_view place = "for it");
std::string try_timeout_retry(const DeviceSettings& device);
std::string try_error_retries(const DeviceSettings& device);
/// `at_least` is in milliseconds.
std::string try_timeout(const DeviceSettings& device, double at_least = 0);

}  // namespace rtugate
