#include <fmt/core.h>

#include <map>
#include <set>

#include "config/sections.hpp"

namespace rtugate {
namespace {

using Control = DirectionSettings::Control;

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

/// The one key that names the line's port.
std::string_view port_kind(const Object& object) {
  Keys given{"serial", "tcp", "udp"};
  std::erase_if(given, [&](std::string_view key) { return !object[key]; });
  if (given.size() != 1) {
    object.fail(
        R"(expected either "serial" with a path or "tcp" with host:port, or "udp" likewise)");
  }
  return given.front();
}

void read_port(const Object& object, LineSettings& line, const Loading& loading) {
  const std::string_view kind = port_kind(object);
  const Node port = object.required(kind);
  if (auto n = object["framing"]) {
    line.framing = read_word<Framing>(*n, {"rtu", "ascii", "mbap"});
    if (kind == "serial" && line.framing == Framing::mbap) {
      n->fail(R"(a serial port takes "rtu" or "ascii")");
    }
  }
  if (kind == "serial") {
    line.serial = read_path(port, loading);
    if (auto n = object["direction"]) line.direction = read_direction(*n);
  } else {
    line.far_end = read_endpoint(port);
    line.is_udp = kind == "udp";
    if (line.far_end->host.empty()) port.fail("expected a host before the colon");
    object.forbid({"direction"}, R"(it goes with "serial" only)");
  }
  if (kind != "tcp") {
    object.forbid({"connect_timeout_ms", "pause_after_connect_ms"}, R"(it goes with "tcp" only)");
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
  if (auto n = object["transaction_ids"]) {
    line.transaction_ids = read_word<TransactionIds>(*n, {"checked", "ignored"});
  }
  if (auto n = object["broadcast"]) line.broadcast = n->boolean();
  if (line.framing == Framing::mbap) {
    object.forbid({"echo", "broadcast_pause_ms"}, "a Modbus TCP device has no use for it");
    if (line.broadcast) object.forbid({"broadcast"}, "address 0 is no broadcast in Modbus TCP");
    line.broadcast = false;
  } else {
    object.forbid({"transaction_ids"}, R"(it goes with "framing": "mbap" only)");
  }
  if (auto n = object["echo"]) line.echo = read_echo(*n);
  if (auto n = object["queue_timeout_ms"]) line.queue_timeout = read_milliseconds(*n, 1, hour);
  if (auto n = object["max_queue"]) line.max_queue = n->integer(1, 65536);
  if (auto n = object["broadcast_pause_ms"])
    line.broadcast_pause = read_milliseconds(*n, 0, minute);
  if (auto n = object["pause_after_timeout_ms"]) {
    line.pause_after_timeout = read_milliseconds(*n, 0, minute);
  }
  read_device_keys(object, line, line.defaults, loading);
  if (auto n = object["devices"]) read_devices(*n, line, loading);
  return line;
}

/// The same for two lines that share a port.
std::string port_key(const LineSettings& line) {
  if (line.far_end) return "far " + line.port_name();
  return "serial " + std::filesystem::path(line.serial).lexically_normal().string();
}

}  // namespace

std::vector<LineSettings> read_lines(const Node& node, Loading& loading) {
  std::vector<LineSettings> lines;
  std::set<std::string> names;
  std::map<std::string, std::string> name_by_port;
  for (const Node& entry : node.list(0, 256)) {
    const Object object(
        entry, with_device_keys({"name", "serial", "tcp", "udp", "framing", "transaction_ids",
                                 "direction", "echo", "queue_timeout_ms", "max_queue", "broadcast",
                                 "broadcast_pause_ms", "pause_after_timeout_ms",
                                 "connect_timeout_ms", "pause_after_connect_ms", "devices"}));
    LineSettings line = read_line(object, loading);
    if (!names.insert(line.name).second) {
      object.required("name").fail("an earlier line has this name; choose another");
    }
    if (const auto [owner, is_new] = name_by_port.emplace(port_key(line), line.name); !is_new) {
      object.required(port_kind(object))
          .fail(fmt::format(R"(the line "{}" has this port; make them one line, with "devices")",
                            owner->second));
    }
    lines.push_back(std::move(line));
  }
  return lines;
}

}  // namespace rtugate
