#include "gateway/app/demo_meter.hpp"

#include <fmt/core.h>

#include <cmath>
#include <numbers>

#include "gateway/values/mbmap.hpp"

namespace rtugate {
namespace {

/// What the meter shows at this time, as one would type it.
std::string shown(std::string_view name, double seconds) {
  const auto wave = [seconds](double period) {
    return std::sin(2 * std::numbers::pi * seconds / period);
  };
  const double voltage = 230 + 2 * wave(23);
  const double current = 8 + 5 * wave(61);
  if (name == "Voltage") return fmt::format("{:.1f}", voltage);
  if (name == "Current") return fmt::format("{:.2f}", current);
  if (name == "Power") return fmt::format("{:.0f}", voltage * current);
  if (name == "Frequency") return fmt::format("{:.2f}", 50 + 0.04 * wave(7));
  if (name == "Energy") return fmt::format("{:.3f}", 1234 + seconds * 230 * 8 / 3.6e6);
  if (name == "Tariff") return wave(120) > 0 ? "Day" : "Night";
  return "DM-0001";
}

}  // namespace

values::ExportedDevice make_demo_meter(sim::Device& device, const MappedDevice& settings) {
  const auto map = *values::parse_map(demo_meter_map, settings.map);
  // All words of one reply must be of one moment.
  device.before_request = [map, started = Clock::now()](sim::Device& meter) {
    const double seconds = in_seconds(Clock::now() - started);
    for (const values::Register& one : map->registers) {
      const values::Words words = *words_for(one, shown(one.name, seconds));
      for (std::size_t index = 0; index < words.size(); ++index)
        meter.set(one.block.table, static_cast<std::uint16_t>(one.block.first + index),
                  words[index]);
    }
  };
  return {settings, map, *map->select({}, false)};
}

}  // namespace rtugate
