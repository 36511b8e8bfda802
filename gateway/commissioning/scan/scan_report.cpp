#include "gateway/commissioning/scan/scan_report.hpp"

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

Wire commonest_wire(const Findings& findings) {
  return *std::ranges::max_element(findings.wires, {}, [&](const Wire& wire) {
    return std::ranges::count(findings.devices, wire, &FoundDevice::wire);
  });
}

Json device_entry(const FoundDevice& device, const Wire& line_wire) {
  Json entry{{"address", number(device.address)}};
  const std::string name = device.identification.summary();
  if (!name.empty()) entry["name"] = name.substr(0, max_name_bytes);
  if (device.wire.baud != line_wire.baud) entry["baud"] = device.wire.baud;
  if (device.wire.format != line_wire.format) entry["format"] = to_string(device.wire.format);
  if (device.habits.swapped_crc) entry["swapped_crc"] = true;
  if (const auto other = device.habits.reply_address) entry["reply_address"] = number(*other);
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

Json port_entry(const LineSettings& port, const Wire& wire) {
  Json line{{"name", port.name}};
  if (port.transport.is_remote()) {
    line[std::string(port.transport.key())] = to_string(port.transport.far_end);
  } else {
    // A relative path would start at the configuration's folder.
    line["serial"] = std::filesystem::absolute(port.transport.path);
  }
  if (port.framing != Framing::rtu)
    line["framing"] = port.framing == Framing::mbap ? "mbap" : "ascii";
  if (!port.transport.is_remote() || wire != port.defaults.wire) {
    line["baud"] = wire.baud;
    line["format"] = to_string(wire.format);
  }
  return line;
}

Json line_entry(const ScanPlan& plan, const Findings& findings) {
  const Wire wire = commonest_wire(findings);
  Json line = port_entry(plan.line, wire);
  if (std::ranges::any_of(findings.devices, &Habits::loses_transaction_ids, &FoundDevice::habits)) {
    line["transaction_ids"] = "ignored";
  }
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
  return line;
}

/// One route for the units that are equally far from their addresses.
void add_routes(const ScannedLine& line, Json& routes) {
  std::map<int, Ranges> units_by_offset;
  for (const auto& [address, unit] : line.units) {
    units_by_offset[number(unit) - number(address)].add(number(unit), number(unit));
  }
  for (const auto& [offset, units] : units_by_offset) {
    Json route{{"units", to_string(units)}, {"line", line.plan.line.name}};
    if (offset != 0) route["address"] = units.intervals().front().first - offset;
    routes.push_back(route);
  }
}

Json configuration(const std::vector<ScannedLine>& lines) {
  Json file{{"lines", Json::array()}};
  for (const ScannedLine& line : lines)
    file["lines"].push_back(line_entry(line.plan, line.findings));
  if (lines.size() == 1) return file;  // which gets all units
  file["routes"] = Json::array();
  for (const ScannedLine& line : lines) add_routes(line, file["routes"]);
  return file;
}

Json finding(const ScannedLine& line, const FoundDevice& device) {
  const Identification& names = device.identification;
  const auto other = device.habits.reply_address;
  const auto unit = line.units.find(device.address);
  const bool is_far = line.plan.line.transport.is_remote();
  return {{"line", line.plan.line.name},
          {"unit", unit == line.units.end() ? Json() : Json(number(unit->second))},
          {"address", number(device.address)},
          {"baud", is_far ? Json() : Json(device.wire.baud)},
          {"format", is_far ? Json() : Json(to_string(device.wire.format))},
          {"round_trip_ms", device.round_trip / 1ms},
          {"swapped_crc", device.habits.swapped_crc},
          {"reply_address", other ? Json(number(*other)) : Json()},
          {"vendor", names.vendor},
          {"product", names.product},
          {"revision", names.revision},
          {"server_id", names.server_id}};
}

}  // namespace

std::string configuration_for(const std::vector<ScannedLine>& lines) {
  return indented(configuration(lines));
}

std::string findings_json(const std::vector<ScannedLine>& lines, bool is_complete) {
  Json devices = Json::array();
  for (const ScannedLine& line : lines) {
    for (const FoundDevice& device : line.findings.devices)
      devices.push_back(finding(line, device));
  }
  return indented(
      {{"devices", devices}, {"complete", is_complete}, {"configuration", configuration(lines)}});
}

}  // namespace rtugate
