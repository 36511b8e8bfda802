// The keys that stand on a line or on one of its devices: their table, and the rules between them.

#include <fmt/core.h>

#include <functional>
#include <string_view>
#include <utility>
#include <vector>

#include "config/limits.hpp"
#include "config/sections.hpp"

namespace rtugate {
namespace {

struct DeviceKey {
  std::string_view name;
  std::function<void(const Node&, DeviceSettings&)> read;
};

DeviceKey flag_key(std::string_view name, auto member) {
  return {name, [=](const Node& node, DeviceSettings& device) { device.*member = node.boolean(); }};
}

DeviceKey count_key(std::string_view name, int DeviceSettings::* member, int highest) {
  return {name, [=](const Node& node, DeviceSettings& device) {
            device.*member = node.integer(0, highest);
          }};
}

DeviceKey time_key(std::string_view name, auto member, double highest_ms) {
  return {name, [=](const Node& node, DeviceSettings& device) {
            device.*member = read_milliseconds(node, 0, highest_ms);
          }};
}

template <typename Enum>
DeviceKey word_key(std::string_view name, Enum DeviceSettings::* member, const Keys& words) {
  return {name, [=](const Node& node, DeviceSettings& device) {
            device.*member = read_word<Enum>(node, words);
          }};
}

void read_response_timeout(const Node& node, DeviceSettings& device) {
  if (node.is_number()) {
    device.response_timeout = read_milliseconds(node, 1, max_response_timeout_ms);
    device.timeout_rule = TimeoutRule::fixed;
  } else if (node.is_word("auto")) {
    device.response_timeout = DeviceSettings().response_timeout;
    device.timeout_rule = TimeoutRule::stretches_and_shrinks;
  } else {
    node.fail(fmt::format(R"(expected "auto", or a number without quotes from 1 to {})",
                          max_response_timeout_ms));
  }
}

/// All but "baud" and "format", which `read_wire` reads for a serial listener too.
const std::vector<DeviceKey>& device_keys() {
  static const std::vector<DeviceKey> table{
      {"response_timeout_ms", read_response_timeout},
      time_key("late_reply_window_ms", &DeviceSettings::late_reply_window,
               max_late_reply_window_ms),
      time_key("frame_silence_ms", &DeviceSettings::frame_silence, minute_ms),
      time_key("gap_ms", &DeviceSettings::gap, minute_ms),
      time_key("min_interval_ms", &DeviceSettings::min_interval, hour_ms),
      count_key("error_retries", &DeviceSettings::error_retries, 20),
      count_key("timeout_retries", &DeviceSettings::timeout_retries, 20),
      flag_key("retry_writes", &DeviceSettings::retry_writes),
      flag_key("swapped_crc", &DeviceSettings::swapped_crc),
      word_key("acknowledgements", &DeviceSettings::acknowledgements, {"strict", "lenient"}),
      count_key("offline_after", &DeviceSettings::offline_after, 1000),
      flag_key("markers", &DeviceSettings::markers),
      word_key("share_reads", &DeviceSettings::share_reads, {"off", "same", "adjacent"}),
      time_key("cache_ms", &DeviceSettings::cache, max_cache_ms),
      flag_key("read_ahead", &DeviceSettings::read_ahead),
      count_key("max_hole", &DeviceSettings::max_hole, 1998),
      flag_key("refresh", &DeviceSettings::refresh),
  };
  return table;
}

void forbid_keys_of_other_framings(const Object& object, Framing framing) {
  if (framing == Framing::mbap) {
    object.forbid({"baud", "format", "late_reply_window_ms"},
                  "a Modbus TCP device has no use for it");
  }
  if (framing != Framing::rtu) object.forbid({"swapped_crc"}, "it applies to RTU framing only");
  if (framing == Framing::ascii)
    object.forbid({"frame_silence_ms"}, "an ASCII frame marks its end");
}

void turn_off_what_needs_a_cache(const Object& object, DeviceSettings& device) {
  for (const auto& [key, is_on] :
       {std::pair{"read_ahead", device.read_ahead}, std::pair{"refresh", device.refresh}}) {
    if (const auto node = object[key]; node && is_on)
      node->fail(R"(it needs "cache_ms" above 0, the greatest age of a value from memory)");
  }
  device.read_ahead = device.refresh = false;  // a device may turn its line's memory off
}

void warn_of_what_does_not_apply(const Object& object, Framing framing,
                                 const DeviceSettings& device, Loading& loading) {
  const auto stated = object["refresh"] ? object["refresh"] : object["min_interval_ms"];
  if (stated && device.refresh && !device.is_refreshed()) {
    loading.warnings.push_back(
        fmt::format(R"({}: nothing is refreshed where "min_interval_ms" is over 100, )"
                    "since masters would have to wait for that",
                    stated->place()));
  }
  const auto gap = object["gap_ms"];
  if (gap && framing != Framing::mbap && device.effective_gap() > device.gap) {
    loading.warnings.push_back(fmt::format("{}: it is under 3.5 characters, so {:.3f} ms apply",
                                           gap->place(), in_milliseconds(device.effective_gap())));
  }
}

}  // namespace

Keys with_device_keys(Keys own) {
  own.insert(own.end(), {"baud", "format"});
  for (const DeviceKey& key : device_keys()) own.push_back(key.name);
  return own;
}

void read_device_keys(const Object& object, const LineSettings& line, DeviceSettings& device,
                      Loading& loading) {
  forbid_keys_of_other_framings(object, line.framing);
  read_wire(object, line.framing, device.wire);
  for (const DeviceKey& key : device_keys()) {
    if (const auto node = object[key.name]) key.read(*node, device);
  }
  if (device.retry_writes && line.transport.has_datagrams()) {
    object.forbid({"retry_writes"}, "over UDP a write is sent once, since a copy may come late");
  }
  if (device.cache == Duration{}) turn_off_what_needs_a_cache(object, device);
  if (line.listen_only && (device.read_ahead || device.refresh)) {
    object.forbid({device.read_ahead ? "read_ahead" : "refresh"},
                  R"(a "listen_only" line never sends a read)");
  }
  warn_of_what_does_not_apply(object, line.framing, device, loading);
}

}  // namespace rtugate
