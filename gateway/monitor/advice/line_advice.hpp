#pragma once

#include "gateway/monitor/advice/advice.hpp"

namespace rtugate {

/// The words for a symptom that `is_about_line`.
std::string about_line(const Observation& seen, const LineSettings& line);

}  // namespace rtugate
