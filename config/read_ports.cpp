#include "config/limits.hpp"
#include "config/sections.hpp"

namespace rtugate {
namespace {

using Control = DirectionSettings::Control;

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

}  // namespace

void read_framing(const Object& object, bool is_serial, LineSettings& line) {
  if (auto n = object["framing"]) {
    line.framing = read_word<Framing>(*n, {"rtu", "ascii", "mbap"});
    if (is_serial && line.framing == Framing::mbap)
      n->fail(R"(a serial port takes "rtu" or "ascii")");
  }
  if (line.framing == Framing::ascii) line.defaults.wire.format.data_bits = 7;
}

void read_wire(const Object& object, Framing framing, Wire& wire) {
  if (auto n = object["baud"]) wire.baud = n->integer(min_baud, max_baud);
  if (auto n = object["format"]) wire.format = read_format(*n, framing);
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
  if (auto n = object["delay_before_ms"])
    direction.delay_before = read_milliseconds(*n, 0, max_direction_delay_ms);
  if (auto n = object["delay_after_ms"])
    direction.delay_after = read_milliseconds(*n, 0, max_direction_delay_ms);
  if (direction.control == Control::gpio) {
    direction.gpio_chip = object.required("chip").text(1024);
    direction.gpio_line = object.required("line").integer(0, 65535);
  } else {
    object.forbid({"chip", "line"}, R"(it goes with "control": "gpio" only)");
  }
  return direction;
}

Echo read_echo(const Node& node) {
  if (node.is_boolean()) return node.boolean() ? Echo::yes : Echo::no;
  if (!node.is_word("auto")) node.fail(R"(expected "auto", or true or false without quotes)");
  return Echo::automatic;
}

Lengths read_lengths(const Object& object, Framing framing) {
  const auto node = object["lengths"];
  if (!node) return Lengths::checked;
  const auto lengths = read_word<Lengths>(*node, {"checked", "ignored"});
  if (framing != Framing::mbap) node->fail(R"(it goes with "framing": "mbap" only)");
  return lengths;
}

std::string port_key(const LineSettings& line) {
  if (line.transport.is_remote()) return "far " + line.transport.name();
  return "serial " + std::filesystem::path(line.transport.path).lexically_normal().string();
}

}  // namespace rtugate
