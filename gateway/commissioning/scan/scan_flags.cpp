#include "gateway/commissioning/scan/scan_flags.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <map>
#include <set>

#include "config/load.hpp"
#include "config/words.hpp"

namespace rtugate {
namespace {

Expected<DirectionSettings> direction_from(const ScanFlags& flags) {
  using Control = DirectionSettings::Control;
  using Polarity = DirectionSettings::Polarity;
  DirectionSettings direction{.gpio_chip = flags.chip, .gpio_line = flags.line.value_or(0)};
  for (const Control control : {Control::kernel, Control::rts, Control::gpio}) {
    if (flags.direction == word_for(control)) direction.control = control;
  }
  for (const Polarity polarity : {Polarity::high, Polarity::low}) {
    if (flags.polarity == word_for(polarity)) direction.polarity = polarity;
  }
  if (direction.control == Control::automatic && direction.polarity) {
    return Problem{"--polarity needs --direction kernel, rts or gpio"};
  }
  const bool by_gpio = direction.control == Control::gpio;
  if (flags.chip.empty() == by_gpio || flags.line.has_value() != by_gpio) {
    return Problem{"these go together, as in: --direction gpio --chip gpiochip0 --line 17"};
  }
  if (by_gpio && flags.serial.size() > 1) {
    return Problem{"--direction gpio switches one transceiver, so it goes with one --serial"};
  }
  return direction;
}

Expected<LineSettings> line_from(const ScanFlags& flags) {
  const bool is_serial = !flags.serial.empty();
  if (std::ranges::count(std::array{is_serial, flags.tcp.has_value(), flags.udp.has_value()},
                         true) != 1) {
    return Problem{"give one of --serial PATH, --tcp HOST:PORT and --udp HOST:PORT"};
  }
  const auto direction = direction_from(flags);
  if (!direction) return direction.problem();
  LineSettings line{.direction = *direction};
  if (flags.framing == "mbap") line.framing = Framing::mbap;
  if (flags.framing == "ascii") {
    line.framing = Framing::ascii;
    line.defaults.wire.format.data_bits = 7;
  }
  if (is_serial) {
    if (line.framing != Framing::mbap) return line;
    return bad_flag("--framing", flags.framing, "a serial port takes rtu or ascii");
  }
  const std::string& text = flags.udp ? *flags.udp : *flags.tcp;
  const auto endpoint = parse_endpoint(text);
  if (!endpoint || endpoint->host.empty()) {
    return bad_flag(flags.udp ? "--udp" : "--tcp", text,
                    endpoint ? "expected a host before the colon" : endpoint.problem().message);
  }
  line.transport = (flags.udp ? Transport::udp : Transport::tcp)(*endpoint);
  if (line.direction != DirectionSettings()) return Problem{"--direction goes with --serial only"};
  return line;
}

Expected<CharacterFormat> format_from(std::string_view text, Framing framing) {
  const auto format = framing == Framing::ascii ? parse_format(text) : std::nullopt;
  return format ? Expected<CharacterFormat>(*format) : format_from_flag(text);
}

Expected<std::vector<Wire>> wires_from(const ScanFlags& flags, const LineSettings& line) {
  if (line.framing == Framing::mbap && !(flags.bauds.empty() && flags.formats.empty())) {
    return Problem{"a Modbus TCP device has no use for --baud and --format"};
  }
  const Wire& usual = line.defaults.wire;
  std::vector bauds = flags.bauds;
  std::vector formats = flags.formats;
  if (bauds.empty()) {
    if (!line.transport.is_remote()) bauds.emplace_back("9600");
    bauds.push_back(std::to_string(usual.baud));
  }
  if (formats.empty()) {
    formats.push_back(to_string(usual.format));
    if (!line.transport.is_remote()) formats.emplace_back("8N1");
  }
  std::vector<Wire> wires;
  for (const std::string& baud_text : bauds) {
    for (const std::string& format_text : formats) {
      const auto baud = baud_from_flag(trimmed(baud_text));
      const auto format = format_from(trimmed(format_text), line.framing);
      if (!baud || !format) return baud ? format.problem() : baud.problem();
      const Wire wire{*baud, *format};
      if (std::ranges::count(wires, wire) == 0) wires.push_back(wire);
    }
  }
  if (line.transport.is_remote() && wires.size() > 1) {
    return Problem{
        "a scan cannot change a serial server's settings; give the one --baud and --format that it "
        "has"};
  }
  return wires;
}

Expected<AskedRegister> asked_register_from(const ScanFlags& flags) {
  if (flags.holding && flags.input) return Problem{"give either --holding or --input"};
  const auto address = flags.input ? register_from_flag("--input", *flags.input)
                                   : register_from_flag("--holding", flags.holding.value_or("0"));
  if (!address) return address.problem();
  return AskedRegister{flags.input ? Table::input_registers : Table::holding_registers, *address};
}

/// All but the line's name and its serial port.
Expected<ScanPlan> plan_from(const ScanFlags& flags) {
  const auto line = line_from(flags);
  if (!line) return line.problem();
  const auto wires = wires_from(flags, *line);
  if (!wires) return wires.problem();
  const auto asked = asked_register_from(flags);
  if (!asked) return asked.problem();
  ScanPlan plan{.line = *line, .wires = *wires, .timeout = 1ms * flags.timeout_ms, .asked = *asked};
  // A Modbus TCP device that has no bus behind it may answer only as unit 255.
  const std::string range =
      flags.addresses.value_or(line->framing == Framing::mbap ? "1-247,255" : "1-247");
  const auto addresses = parse_ranges(range, 1, 255);
  if (!addresses) return bad_flag("--addresses", range, addresses.problem().message);
  for (int address = 1; address <= 255; ++address) {
    if (addresses->contains(address)) plan.addresses.push_back(static_cast<Address>(address));
  }
  return plan;
}

/// The same for every path that leads to one port.
std::filesystem::path identity_of(const std::string& path) {
  std::error_code missing;
  const auto real = std::filesystem::canonical(path, missing);
  return missing ? std::filesystem::path(path).lexically_normal() : real;
}

/// "ttyUSB0" or "192.0.2.7:4001", with a number behind it if that is taken.
std::string name_for(const LineSettings& line, const std::set<std::string>& taken) {
  constexpr std::size_t room_for_endings = 10;
  const std::string stem = shortened(
      line.transport.is_remote() ? to_string(line.transport.far_end)
                                 : std::filesystem::path(line.transport.path).filename().string(),
      max_name_bytes - room_for_endings);
  std::string name = stem;
  for (int count = 2; taken.contains(name); ++count) name = fmt::format("{}-{}", stem, count);
  return name;
}

}  // namespace

Expected<std::vector<ScanPlan>> plans_from(const ScanFlags& flags) {
  const auto shared = plan_from(flags);
  if (!shared) return shared.problem();
  std::vector<ScanPlan> plans(std::max<std::size_t>(flags.serial.size(), 1), *shared);
  std::map<std::filesystem::path, std::string> given;
  for (std::size_t index = 0; index < flags.serial.size(); ++index) {
    const std::string& path = plans[index].line.transport.path = flags.serial[index];
    if (const auto [earlier, is_new] = given.emplace(identity_of(path), path); !is_new) {
      return bad_flag("--serial", path,
                      fmt::format("it is the same port as {}; give each once", earlier->second));
    }
  }
  std::set<std::string> names;
  for (ScanPlan& plan : plans) names.insert(plan.line.name = name_for(plan.line, names));
  return plans;
}

}  // namespace rtugate
