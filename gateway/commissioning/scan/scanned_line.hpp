#pragma once

#include <map>
#include <vector>

#include "gateway/commissioning/scan/scan.hpp"

namespace rtugate {

/// What has become of one port.
struct ScannedLine {
  ScanPlan plan;
  Findings findings;
  /// The unit that reaches each address at which a device was found.
  std::map<Address, Unit> units;
};

/// Gives each device a unit of its own: its address, unless an earlier line has that too, and else
/// the next free one. A device stays without if all 255 are taken.
void assign_units(std::vector<ScannedLine>& lines);

}  // namespace rtugate
