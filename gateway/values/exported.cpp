#include "gateway/values/exported.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "gateway/values/mbmap.hpp"

namespace rtugate::values {

Expected<Exported> Exported::load(const Settings& settings) {
  Exported exported;
  std::map<std::string, std::shared_ptr<const Map>> maps;
  for (const MappedDevice& device : settings.mapped_devices) {
    const auto of_device = [&](std::string_view text) {
      return fmt::format(R"(device "{}": {})", device.name, text);
    };
    std::shared_ptr<const Map>& map = maps[device.map];
    if (!map) {
      const auto loaded = load_map(device.map);
      if (!loaded) return Problem{of_device(loaded.problem().message)};
      map = *loaded;
    }
    const auto registers = map->select(device.values, false);
    if (!registers) return Problem{of_device(registers.problem().message)};
    if (registers->empty()) {
      exported.warnings.push_back(of_device(fmt::format(
          R"({} has no register with access "R"; name those to export in "values")", device.map)));
    }
    exported.devices.push_back(
        std::make_shared<const ExportedDevice>(ExportedDevice{device, map, *registers}));
  }
  if (!exported.devices.empty() && !settings.http)
    exported.warnings.emplace_back(R"(no map has any effect while "http" is false)");
  if (!exported.devices.empty() &&
      std::ranges::count(settings.masters, values_rule().name, &MasterRule::name) > 0) {
    exported.warnings.emplace_back(
        R"(masters: the rule "values" is counted together with the master that reads maps; rename it)");
  }
  return exported;
}

}  // namespace rtugate::values
