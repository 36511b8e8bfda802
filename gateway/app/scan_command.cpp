#include "gateway/app/scan_command.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <set>

#include "config/load.hpp"
#include "config/words.hpp"
#include "gateway/app/exit_status.hpp"
#include "gateway/commissioning/scan_report.hpp"

namespace rtugate {
namespace {

volatile std::sig_atomic_t scan_is_cancelled = 0;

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
  return direction;
}

Expected<LineSettings> line_from(const ScanFlags& flags) {
  if (std::ranges::count(std::array{flags.serial, flags.tcp, flags.udp},
                         std::optional<std::string>()) != 2) {
    return Problem{"give one of --serial PATH, --tcp HOST:PORT and --udp HOST:PORT"};
  }
  const auto direction = direction_from(flags);
  if (!direction) return direction.problem();
  LineSettings line{.serial = flags.serial.value_or(""),
                    .is_udp = flags.udp.has_value(),
                    .direction = *direction};
  if (flags.framing == "mbap") line.framing = Framing::mbap;
  if (flags.framing == "ascii") {
    line.framing = Framing::ascii;
    line.defaults.wire.format.data_bits = 7;
  }
  if (flags.serial) {
    if (line.framing != Framing::mbap) return line;
    return bad_flag("--framing", flags.framing, "a serial port takes rtu or ascii");
  }
  const std::string& text = line.is_udp ? *flags.udp : *flags.tcp;
  const auto endpoint = parse_endpoint(text);
  if (!endpoint || endpoint->host.empty()) {
    return bad_flag(line.is_udp ? "--udp" : "--tcp", text,
                    endpoint ? "expected a host before the colon" : endpoint.problem().message);
  }
  line.far_end = *endpoint;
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
    if (!line.far_end) bauds.emplace_back("9600");
    bauds.push_back(std::to_string(usual.baud));
  }
  if (formats.empty()) {
    formats.push_back(to_string(usual.format));
    if (!line.far_end) formats.emplace_back("8N1");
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
  if (line.far_end && wires.size() > 1) {
    return Problem{
        "a scan cannot change a serial server's settings; give the one --baud and --format that it "
        "has"};
  }
  return wires;
}

Expected<ScanPlan> plan_from(const ScanFlags& flags) {
  const auto line = line_from(flags);
  if (!line) return line.problem();
  const auto wires = wires_from(flags, *line);
  if (!wires) return wires.problem();
  ScanPlan plan{.line = *line, .wires = *wires, .timeout = 1ms * flags.timeout_ms};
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

/// On a terminal, one line that is written over. In a file, a line every ten seconds.
class ProgressLine {
 public:
  explicit ProgressLine(const ScanPlan& plan) : plan_(plan) {}

  void show(const ScanProgress& progress) {
    const Time now = Clock::now();
    std::string pass = plan_.line.far_end ? plan_.line.port_name() : to_string(progress.wire);
    if (const auto polarity = progress.direction.polarity) {
      pass += fmt::format(", polarity {}", word_for(*polarity));
    }
    if (!is_terminal_ && now - shown_at_ < 10s && pass == shown_pass_) return;
    shown_at_ = now;
    shown_pass_ = pass;
    const double done = progress.done;
    std::string text =
        fmt::format("{:3.0f}% done; at {}, address {}", 100 * done, pass, number(progress.address));
    if (done > 0) {
      const auto left = static_cast<long>(in_seconds(now - started_) * (1 - done) / done) + 1;
      text += fmt::format("; about {}:{:02} left", left / 60, left % 60);
    }
    erase();
    fmt::print(stderr, "{}{}", text, is_terminal_ ? "" : "\n");
  }

  void erase() const {
    if (is_terminal_) fmt::print(stderr, "\r\033[K");
  }

 private:
  const ScanPlan& plan_;
  bool is_terminal_ = ::isatty(STDERR_FILENO) != 0;
  Time started_ = Clock::now();
  Time shown_at_ = long_ago;
  std::string shown_pass_;
};

std::string announcement(const ScanPlan& plan, const FoundDevice& device) {
  const std::string names = device.identification.summary();
  const auto other = device.habits.reply_address;
  return fmt::format("found {}{}, in {} ms{}{}", plan.name_of(device.address, device.wire),
                     other ? fmt::format(", which answers as {}", number(*other)) : "",
                     device.round_trip / 1ms, names.empty() ? "" : ": ", names);
}

void sum_up(const ScanPlan& plan, const Findings& findings) {
  std::set<Address> seen;
  for (const FoundDevice& device : findings.devices) {
    if (seen.insert(device.address).second) continue;
    say(
        fmt::format("address {} also answers at {}. If that is a second device, give it another "
                    "address; the configuration has only the first",
                    number(device.address), to_string(device.wire)));
  }
  const std::size_t count = findings.devices.size();
  say(fmt::format("{} device{} found{}", count, count == 1 ? "" : "s",
                  findings.is_complete ? "" : " in the part that was scanned"));
  const LineSettings& line = plan.line;
  if (line.framing == Framing::mbap && count > 1 && count == plan.addresses.size()) {
    say("every address answers. If that is one device that ignores the unit id, keep one entry");
  }
  if (count > 0 || !findings.is_complete) return;
  if (line.framing == Framing::mbap) {
    say("if the far end is a serial server that passes frames unchanged, try --framing rtu; if it "
        "is a gateway, a longer --timeout-ms");
  } else if (line.far_end) {
    say("check the power and the serial server's baud rate and format, and try A and B swapped; if "
        "the far end speaks Modbus TCP, try --framing mbap; if the devices are slow, a longer "
        "--timeout-ms");
  } else {
    say("check the power and try A and B swapped; or give other values for --baud, --format, "
        "--framing and --direction");
  }
}

}  // namespace

int run_scan(const ScanFlags& flags) {
  const auto plan = plan_from(flags);
  if (!plan) return refuse(plan.problem());
  // Whatever ends it, the port's RS-485 mode must be put back.
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE}) {
    std::signal(signal, [](int) { scan_is_cancelled = 1; });
  }
  ProgressLine progress(*plan);
  const auto remark = [&](const std::string& text) {
    progress.erase();
    say(text);
  };
  const auto findings =
      scan(*plan, {.progress = std::bind_front(&ProgressLine::show, &progress),
                   .found = [&](const FoundDevice& device) { remark(announcement(*plan, device)); },
                   .remark = remark,
                   .is_cancelled = [] { return scan_is_cancelled != 0; }});
  progress.erase();
  if (!findings) return fail(findings.problem());
  sum_up(*plan, *findings);
  fmt::print("{}\n", (flags.json ? findings_json : configuration_for)(*plan, *findings));
  return findings->problem ? fail(*findings->problem) : exit_success;
}

}  // namespace rtugate
