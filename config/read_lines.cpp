#include <fmt/core.h>

#include <map>
#include <set>

#include "config/sections.hpp"

namespace rtugate {
namespace {

using Keys = std::vector<std::string_view>;
using Control = DirectionSettings::Control;

constexpr double minute = 60'000;
constexpr double hour = 60 * minute;

/// `own` and the keys that stand on a line or on one of its devices.
Keys with_device_keys(Keys own) {
  own.insert(own.end(),
             {"baud", "format", "response_timeout_ms", "late_reply_window_ms", "frame_silence_ms",
              "gap_ms", "min_interval_ms", "error_retries", "timeout_retries", "retry_writes",
              "swapped_crc", "offline_after", "share_reads", "cache_ms"});
  return own;
}

CharacterFormat read_format(const Node& node, Framing framing) {
  const auto format = parse_format(node.is_text() ? node.text(max_name_bytes) : "");
  if (!format) {
    node.fail(R"(expected 7 or 8 data bits, parity N, E or O, and 1 or 2 stop bits, as in "8E1")");
  }
  if (format->data_bits == 7 && framing == Framing::rtu) {
    node.fail(R"(RTU needs 8 data bits, as in "8E1"; 7 go with "framing": "ascii")");
  }
  return *format;
}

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

void read_device_keys(const Object& object, Framing framing, DeviceSettings& device,
                      Loading& loading) {
  if (framing == Framing::mbap) {
    object.forbid({"baud", "format", "late_reply_window_ms"},
                  "a Modbus TCP device has no use for it");
  }
  if (framing != Framing::rtu) {
    object.forbid({"swapped_crc", "frame_silence_ms"}, "it applies to RTU framing only");
  }
  if (auto n = object["baud"]) device.wire.baud = n->integer(min_baud, max_baud);
  if (auto n = object["format"]) device.wire.format = read_format(*n, framing);
  if (auto n = object["response_timeout_ms"]) read_response_timeout(*n, device);
  if (auto n = object["late_reply_window_ms"]) {
    device.late_reply_window = read_milliseconds(*n, 0, 10 * minute);
  }
  if (auto n = object["frame_silence_ms"]) device.frame_silence = read_milliseconds(*n, 0, minute);
  if (auto n = object["min_interval_ms"]) device.min_interval = read_milliseconds(*n, 0, hour);
  if (auto n = object["error_retries"]) device.error_retries = n->integer(0, 20);
  if (auto n = object["timeout_retries"]) device.timeout_retries = n->integer(0, 20);
  if (auto n = object["retry_writes"]) device.retry_writes = n->boolean();
  if (auto n = object["swapped_crc"]) device.swapped_crc = n->boolean();
  if (auto n = object["offline_after"]) device.offline_after = n->integer(0, 1000);
  if (auto n = object["cache_ms"]) device.cache = read_milliseconds(*n, 0, hour);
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
  for (const Node& entry : node.list(0, 256)) {
    const Object object(entry, with_device_keys({"address", "name"}));
    const Node address = object.required("address");
    DeviceSettings device = line.defaults;
    if (auto n = object["name"]) device.name = n->text(max_name_bytes);
    read_device_keys(object, line.framing, device, loading);
    const auto key = static_cast<Address>(address.integer(0, 255));
    if (key == broadcast_address && line.broadcast) {
      address.fail(R"(0 is the broadcast address; for a device there, set "broadcast": false)");
    }
    if (!line.devices.emplace(key, device).second) {
      address.fail("an earlier entry has this address; join the two");
    }
  }
}

DirectionSettings read_direction(const Node& node) {
  const Object object(node,
                      {"control", "polarity", "delay_before_ms", "delay_after_ms", "chip", "line"});
  DirectionSettings direction;
  if (auto n = object["control"]) {
    direction.control = read_word<Control>(*n, {"auto", "kernel", "rts", "gpio"});
  }
  if (direction.control == Control::automatic) {
    object.forbid({"polarity", "delay_before_ms", "delay_after_ms"},
                  R"(it has no effect with "control": "auto")");
  } else if (direction.control != Control::kernel) {
    direction.polarity = DirectionSettings::Polarity::high;
    direction.delay_before = direction.delay_after = Duration{};
  }
  if (auto n = object["polarity"]) {
    direction.polarity = read_word<DirectionSettings::Polarity>(*n, {"high", "low"});
  }
  if (auto n = object["delay_before_ms"]) direction.delay_before = read_milliseconds(*n, 0, 100);
  if (auto n = object["delay_after_ms"]) direction.delay_after = read_milliseconds(*n, 0, 100);
  if (direction.control == Control::gpio) {
    direction.gpio_chip = object.required("chip").text(1024);
    direction.gpio_line = object.required("line").integer(0, 65535);
  } else {
    object.forbid({"chip", "line"}, R"(it goes with "control": "gpio" only)");
  }
  return direction;
}

void read_port(const Object& object, LineSettings& line, const Loading& loading) {
  const auto serial = object["serial"];
  const auto tcp = object["tcp"];
  if (serial.has_value() == tcp.has_value()) {
    object.fail(R"(expected either "serial" with a path or "tcp" with host:port)");
  }
  if (auto n = object["framing"]) {
    line.framing = read_word<Framing>(*n, {"rtu", "ascii", "mbap"});
    if (serial && line.framing == Framing::mbap) n->fail(R"(a serial port takes "rtu" or "ascii")");
  }
  if (serial) {
    line.serial = read_path(*serial, loading);
    object.forbid({"connect_timeout_ms", "pause_after_connect_ms"}, R"(it goes with "tcp" only)");
    if (auto n = object["direction"]) line.direction = read_direction(*n);
  } else if (tcp) {
    line.tcp = read_endpoint(*tcp);
    if (line.tcp->host.empty()) tcp->fail("expected a host before the colon");
    object.forbid({"direction"}, R"(it goes with "serial" only)");
  }
  if (auto n = object["connect_timeout_ms"])
    line.connect_timeout = read_milliseconds(*n, 1, minute);
  if (auto n = object["pause_after_connect_ms"]) {
    line.pause_after_connect = read_milliseconds(*n, 0, minute);
  }
}

Echo read_echo(const Node& node) {
  if (node.is_boolean()) return node.boolean() ? Echo::yes : Echo::no;
  if (!node.is_word("auto")) node.fail(R"(expected "auto", or true or false without quotes)");
  return Echo::automatic;
}

LineSettings read_line(const Object& object, Loading& loading) {
  LineSettings line{.name = object.required("name").text(max_name_bytes)};
  read_port(object, line, loading);
  if (line.framing == Framing::ascii) line.defaults.wire.format.data_bits = 7;
  if (auto n = object["broadcast"]) line.broadcast = n->boolean();
  if (line.framing == Framing::mbap) {
    object.forbid({"echo", "broadcast_pause_ms"}, "a Modbus TCP device has no use for it");
    if (line.broadcast) object.forbid({"broadcast"}, "address 0 is no broadcast in Modbus TCP");
    line.broadcast = false;
  }
  if (auto n = object["echo"]) line.echo = read_echo(*n);
  if (auto n = object["queue_timeout_ms"]) line.queue_timeout = read_milliseconds(*n, 1, hour);
  if (auto n = object["max_queue"]) line.max_queue = n->integer(1, 65536);
  if (auto n = object["broadcast_pause_ms"])
    line.broadcast_pause = read_milliseconds(*n, 0, minute);
  if (auto n = object["pause_after_timeout_ms"]) {
    line.pause_after_timeout = read_milliseconds(*n, 0, minute);
  }
  read_device_keys(object, line.framing, line.defaults, loading);
  if (auto n = object["devices"]) read_devices(*n, line, loading);
  return line;
}

/// The same for two lines that share a port.
std::string port_key(const LineSettings& line) {
  if (line.tcp) return "tcp " + to_string(*line.tcp);
  return "serial " + std::filesystem::path(line.serial).lexically_normal().string();
}

}  // namespace

std::vector<LineSettings> read_lines(const Node& node, Loading& loading) {
  std::vector<LineSettings> lines;
  std::set<std::string> names;
  std::map<std::string, std::string> name_by_port;
  for (const Node& entry : node.list(0, 256)) {
    const Object object(
        entry, with_device_keys({"name", "serial", "tcp", "framing", "direction", "echo",
                                 "queue_timeout_ms", "max_queue", "broadcast", "broadcast_pause_ms",
                                 "pause_after_timeout_ms", "connect_timeout_ms",
                                 "pause_after_connect_ms", "devices"}));
    LineSettings line = read_line(object, loading);
    if (!names.insert(line.name).second) {
      object.required("name").fail("an earlier line has this name; choose another");
    }
    if (const auto [owner, is_new] = name_by_port.emplace(port_key(line), line.name); !is_new) {
      object.required(line.tcp ? "tcp" : "serial")
          .fail(fmt::format(R"(the line "{}" has this port; make them one line, with "devices")",
                            owner->second));
    }
    lines.push_back(std::move(line));
  }
  return lines;
}

}  // namespace rtugate
