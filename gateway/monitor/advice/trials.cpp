#include "gateway/monitor/advice/trials.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace rtugate {
namespace {

std::string trial(std::string_view key, double present, double generous, std::string_view place,
                  double at_least = 0) {
  if (present >= generous)
    return fmt::format(R"("{}" is {:g} already, which has not helped)", key, present);
  return fmt::format(R"(set "{}": {:g} {})", key, std::max(generous, at_least), place);
}

}  // namespace

long rounded_up(double milliseconds) { return std::lround(std::ceil(milliseconds / 50)) * 50; }

std::string try_gap(const DeviceSettings& device, std::string_view place) {
  const auto generous = static_cast<double>(rounded_up(2 * in_milliseconds(device.wire.t35())));
  return trial("gap_ms", in_milliseconds(device.effective_gap()), generous, place);
}

std::string try_timeout_retry(const DeviceSettings& device) {
  return trial("timeout_retries", device.timeout_retries, 1, "for it");
}

std::string try_error_retries(const DeviceSettings& device) {
  return trial("error_retries", device.error_retries, 2, "for it");
}

std::string try_timeout(const DeviceSettings& device, double at_least) {
  return trial("response_timeout_ms", in_milliseconds(device.response_timeout), 3000, "for it",
               at_least);
}

}  // namespace rtugate
