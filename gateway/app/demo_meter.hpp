#pragma once

#include <string_view>

#include "common/simulator/device.hpp"
#include "gateway/values/exported.hpp"

namespace rtugate {

/// config/maps/demo-meter.mbmap.json, which the build embeds.
extern const std::string_view demo_meter_map;

/// Gives the device the input registers of a meter whose values move, and returns it with their
/// map.
values::ExportedDevice make_demo_meter(sim::Device& device, const MappedDevice& settings);

}  // namespace rtugate
