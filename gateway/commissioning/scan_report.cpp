#include "gateway/commissioning/scan_report.hpp"

#include <algorithm>
#include <filesystem>
#include <map>
#include <nlohmann/json.hpp>

namespace rtugate {
namespace {

using Json = nlohmann::ordered_json;

std::string indented(const Json& value) {
  return value.dump(2, ' ', false, Json::error_handler_t::replace);
}

Wire commonest_wire(const ScanPlan& plan, const Findings& findings) {
  return *std::ranges::max_element(plan.wires, {}, [&](const Wire& wire) {
    return std::ranges::count(findings.devices, wire, &FoundDevice::wire);
  });
}

Json device_entry(const FoundDevice& device, const Wire& line_wire) {
  Json entry{{"address", number(device.address)}};
  const std::string name = device.identification.summary();
  if (!name.empty()) entry["name"] = name.substr(0, max_name_bytes);
  if (device.wire.baud != line_wire.baud) entry["baud"] = device.wire.baud;
  if (device.wire.format != line_wire.format) entry["format"] = to_string(device.wire.format);
  if (device.swapped_crc) entry["swapped_crc"] = true;
  if (2 * device.round_trip > DeviceSettings().response_timeout) {
    entry["response_timeout_ms"] = 100 * (2 * device.round_trip / 100ms + 1);
  }
  return entry;
}

Json direction_entry(const DirectionSettings& direction) {
  Json entry{{"control", word_for(direction.control)}};
  if (direction.control == DirectionSettings::Control::gpio) {
    entry["chip"] = direction.gpio_chip;
    entry["line"] = direction.gpio_line;
  }
  if (direction.polarity) entry["polarity"] = word_for(*direction.polarity);
  return entry;
}

Json configuration(const ScanPlan& plan, const Findings& findings) {
  const Wire wire = commonest_wire(plan, findings);
  // A relative path would start at the configuration's folder.
  Json line{{"name", "bus"},
            {"serial", std::filesystem::absolute(plan.serial)},
            {"baud", wire.baud},
            {"format", to_string(wire.format)}};
  if (findings.direction.control != DirectionSettings::Control::automatic) {
    line["direction"] = direction_entry(findings.direction);
  }
  if (findings.adapter_echoes) line["echo"] = true;
  std::map<Address, Json> entries;
  for (const FoundDevice& device : findings.devices) {
    entries.emplace(device.address, device_entry(device, wire));
  }
  line["devices"] = Json::array();
  for (const auto& [address, entry] : entries) line["devices"].push_back(entry);
  return {{"lines", Json::array({line})}};
}

}  // namespace

std::string configuration_for(const ScanPlan& plan, const Findings& findings) {
  return indented(configuration(plan, findings));
}

std::string findings_json(const ScanPlan& plan, const Findings& findings) {
  Json devices = Json::array();
  for (const FoundDevice& device : findings.devices) {
    const Identification& names = device.identification;
    devices.push_back({{"address", number(device.address)},
                       {"baud", device.wire.baud},
                       {"format", to_string(device.wire.format)},
                       {"round_trip_ms", device.round_trip / 1ms},
                       {"swapped_crc", device.swapped_crc},
                       {"vendor", names.vendor},
                       {"product", names.product},
                       {"revision", names.revision},
                       {"server_id", names.server_id}});
  }
  return indented({{"devices", devices},
                   {"complete", findings.is_complete},
                   {"configuration", configuration(plan, findings)}});
}

}  // namespace rtugate
