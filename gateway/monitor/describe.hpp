#pragma once

#include <string>

#include "gateway/monitor/line_record.hpp"

namespace rtugate {

/// "unit 7, read 10 holding registers from 100: 23 ms".
std::string describe(const TrafficEntry& entry);

}  // namespace rtugate
