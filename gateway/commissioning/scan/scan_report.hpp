#pragma once

#include <string>
#include <vector>

#include "gateway/commissioning/scan/scanned_line.hpp"

namespace rtugate {

/// A configuration with these lines and their devices, and with routes if there are several. Of two
/// devices with one address on one line, it has the first.
std::string configuration_for(const std::vector<ScannedLine>& lines);

/// JSON with the devices, and that configuration.
std::string findings_json(const std::vector<ScannedLine>& lines, bool is_complete);

}  // namespace rtugate
