#include <fmt/core.h>

#include <algorithm>

#include "config/sections.hpp"

namespace rtugate {
namespace {

ReplyAddress read_reply_address(const Node& node) {
  if (node.is_word("any")) return {.is_any = true};
  if (!node.is_number()) node.fail(R"(expected "any", or a number without quotes from 0 to 255)");
  return {static_cast<Address>(node.integer(0, 255))};
}

/// Or one device's late reply could pass for another's.
void check_reply_address(const Node& node, Address own, const LineSettings& line) {
  const auto wanted = line.device(own).reply_address.other;
  for (const auto& [address, device] : line.devices) {
    if (!wanted || address == own) continue;
    if (wanted != address && wanted != device.reply_address.other) continue;
    node.fail(
        fmt::format("the replies of address {} carry it too, and could not be told apart; "
                    "give one of the two devices another address, or a line of its own",
                    number(address)));
  }
}

void read_map_keys(const Object& object, const LineSettings& line, Address address,
                   Loading& loading) {
  const auto map = object["map"];
  if (!map) return object.forbid({"values"}, R"(it goes with "map" only)");
  MappedDevice device{line.device(address).name, line.name, address, read_path(*map, loading)};
  if (device.name.empty())
    map->fail(R"(a device with a map needs a "name", which labels its values)");
  if (std::ranges::count(loading.mapped_devices, device.name, &MappedDevice::name) > 0)
    object.required("name").fail("an earlier device with a map has this name; choose another");
  if (auto n = object["values"]) {
    for (const Node& name : n->one_or_more(10'000)) device.values.push_back(name.text(1024));
  }
  loading.mapped_devices.push_back(std::move(device));
}

}  // namespace

void read_devices(const Node& node, LineSettings& line, Loading& loading) {
  std::vector<std::pair<Node, Address>> reply_addresses;
  for (const Node& entry : node.list(0, 256)) {
    const Object object(entry,
                        with_device_keys({"address", "name", "reply_address", "map", "values"}));
    const Node address = object.required("address");
    DeviceSettings device = line.defaults;
    if (line.listen_only)
      object.forbid({"baud", "format"}, R"(a "listen_only" line hears at its own only)");
    if (auto n = object["name"]) device.name = n->text(max_name_bytes);
    read_device_keys(object, line, device, loading);
    const auto key = static_cast<Address>(address.integer(0, 255));
    if (key == broadcast_address && line.broadcast) {
      address.fail(R"(0 is the broadcast address; for a device there, set "broadcast": false)");
    }
    if (auto n = object["reply_address"]) {
      if (line.framing == Framing::mbap) n->fail("a Modbus TCP device may answer as any unit");
      device.reply_address = read_reply_address(*n);
      if (device.reply_address.other == key) device.reply_address = {};
      reply_addresses.emplace_back(*n, key);
    }
    if (!line.devices.emplace(key, device).second) {
      address.fail("an earlier entry has this address; join the two");
    }
    read_map_keys(object, line, key, loading);
  }
  for (const auto& [value, own] : reply_addresses) check_reply_address(value, own, line);
}

}  // namespace rtugate
