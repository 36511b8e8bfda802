#include <fmt/core.h>

#include <algorithm>

#include "config/sections.hpp"

namespace rtugate {
namespace {

void read_response_timeout(const Node& node, DeviceSettings& device) {
  if (node.is_number()) {
    device.response_timeout = read_milliseconds(node, 1, 10 * minute);
    device.timeout_rule = TimeoutRule::fixed;
  } else if (node.is_word("auto")) {
    device.response_timeout = DeviceSettings().response_timeout;
    device.timeout_rule = TimeoutRule::stretches_and_shrinks;
  } else {
    node.fail(R"(expected "auto", or a number without quotes from 1 to 600000)");
  }
}

ReplyAddress read_reply_address(const Node& node) {
  if (node.is_word("any")) return {.is_any = true};
  if (!node.is_number()) node.fail(R"(expected "any", or a number without quotes from 0 to 255)");
  return {static_cast<Address>(node.integer(0, 255))};
}

void read_memory_keys(const Object& object, DeviceSettings& device) {
  if (auto n = object["cache_ms"]) device.cache = read_milliseconds(*n, 0, hour);
  if (auto n = object["max_hole"]) device.max_hole = n->integer(0, 1998);
  for (const auto& [key, is_on] :
       {std::pair{"read_ahead", &device.read_ahead}, std::pair{"refresh", &device.refresh}}) {
    const auto node = object[key];
    if (node) *is_on = node->boolean();
    if (!*is_on || device.cache > Duration{}) continue;
    if (node) node->fail(R"(it needs "cache_ms" above 0, the greatest age of a value from memory)");
    *is_on = false;  // a device that turns its line's memory off
  }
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

Keys with_device_keys(Keys own) {
  own.insert(own.end(),
             {"baud", "format", "response_timeout_ms", "late_reply_window_ms", "frame_silence_ms",
              "gap_ms", "min_interval_ms", "error_retries", "timeout_retries", "retry_writes",
              "swapped_crc", "acknowledgements", "offline_after", "markers", "share_reads",
              "cache_ms", "read_ahead", "max_hole", "refresh"});
  return own;
}

void read_device_keys(const Object& object, const LineSettings& line, DeviceSettings& device,
                      Loading& loading) {
  const Framing framing = line.framing;
  if (framing == Framing::mbap) {
    object.forbid({"baud", "format", "late_reply_window_ms"},
                  "a Modbus TCP device has no use for it");
  }
  if (framing != Framing::rtu) object.forbid({"swapped_crc"}, "it applies to RTU framing only");
  if (framing == Framing::ascii)
    object.forbid({"frame_silence_ms"}, "an ASCII frame marks its end");
  read_wire(object, framing, device.wire);
  if (auto n = object["response_timeout_ms"]) read_response_timeout(*n, device);
  if (auto n = object["late_reply_window_ms"]) {
    device.late_reply_window = read_milliseconds(*n, 0, 10 * minute);
  }
  if (auto n = object["frame_silence_ms"]) device.frame_silence = read_milliseconds(*n, 0, minute);
  if (auto n = object["min_interval_ms"]) device.min_interval = read_milliseconds(*n, 0, hour);
  if (auto n = object["error_retries"]) device.error_retries = n->integer(0, 20);
  if (auto n = object["timeout_retries"]) device.timeout_retries = n->integer(0, 20);
  if (auto n = object["retry_writes"]) device.retry_writes = n->boolean();
  if (device.retry_writes && line.transport.has_datagrams()) {
    object.forbid({"retry_writes"}, "over UDP a write is sent once, since a copy may come late");
  }
  if (auto n = object["acknowledgements"]) {
    device.acknowledgements = read_word<Acknowledgements>(*n, {"strict", "lenient"});
  }
  if (auto n = object["swapped_crc"]) device.swapped_crc = n->boolean();
  if (auto n = object["offline_after"]) device.offline_after = n->integer(0, 1000);
  if (auto n = object["markers"]) device.markers = n->boolean();
  read_memory_keys(object, device);
  const auto stated = object["refresh"] ? object["refresh"] : object["min_interval_ms"];
  if (stated && device.refresh && !device.is_refreshed()) {
    loading.warnings.push_back(fmt::format(
        R"({}: nothing is refreshed where "min_interval_ms" is over 100, since masters would have to wait for that)",
        stated->place()));
  }
  if (line.listen_only && (device.read_ahead || device.refresh)) {
    object.forbid({device.read_ahead ? "read_ahead" : "refresh"},
                  R"(a "listen_only" line never sends a read)");
  }
  if (auto n = object["share_reads"]) {
    device.share_reads = read_word<ShareReads>(*n, {"off", "same", "adjacent"});
  }
  if (auto n = object["gap_ms"]) {
    device.gap = read_milliseconds(*n, 0, minute);
    if (framing != Framing::mbap && device.effective_gap() > device.gap) {
      loading.warnings.push_back(fmt::format("{}: it is under 3.5 characters, so {:.3f} ms apply",
                                             n->place(), in_milliseconds(device.effective_gap())));
    }
  }
}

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
