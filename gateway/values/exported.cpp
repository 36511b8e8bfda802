#include "gateway/values/exported.hpp"

#include <fmt/core.h>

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
  return exported;
}

}  // namespace rtugate::values
