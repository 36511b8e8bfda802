#pragma once

#include <string>

#include "gateway/commissioning/scan.hpp"

namespace rtugate {

/// A configuration with one line and the devices found. Of two with one address, it has the first.
std::string configuration_for(const ScanPlan& plan, const Findings& findings);

/// JSON with the devices, and that configuration.
std::string findings_json(const ScanPlan& plan, const Findings& findings);

}  // namespace rtugate
