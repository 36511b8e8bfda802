#pragma once

#include <string>

#include "gateway/monitor/records/traffic_log.hpp"

namespace rtugate {

/// A transaction's outcome, but "overdue" for a timeout that came early and is no failure.
std::string_view outcome_of(const TrafficEntry& entry);

/// "unit 7, read 10 holding registers from 100: 23 ms".
std::string describe(const TrafficEntry& entry);

}  // namespace rtugate
