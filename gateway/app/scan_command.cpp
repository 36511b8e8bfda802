#include "gateway/app/scan_command.hpp"

#include <unistd.h>

#include <algorithm>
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

Expected<ScanPlan> plan_from(const ScanFlags& flags) {
  const auto direction = direction_from(flags);
  if (!direction) return direction.problem();
  ScanPlan plan{.serial = flags.serial, .direction = *direction, .timeout = 1ms * flags.timeout_ms};
  const auto addresses = parse_ranges(flags.addresses, 1, 255);
  if (!addresses) return bad_flag("--addresses", flags.addresses, addresses.problem().message);
  for (int address = 1; address <= 255; ++address) {
    if (addresses->contains(address)) plan.addresses.push_back(static_cast<Address>(address));
  }
  for (const std::string& baud_text : flags.bauds) {
    for (const std::string& format_text : flags.formats) {
      const auto baud = baud_from_flag(trimmed(baud_text));
      const auto format = format_from_flag(trimmed(format_text));
      if (!baud || !format) return baud ? format.problem() : baud.problem();
      const Wire wire{*baud, *format};
      if (std::ranges::count(plan.wires, wire) == 0) plan.wires.push_back(wire);
    }
  }
  if (plan.wires.empty()) return Problem{"--baud and --format each need at least one value"};
  return plan;
}

/// On a terminal, one line that is written over. In a file, a line every ten seconds.
class ProgressLine {
 public:
  void show(const ScanProgress& progress) {
    const Time now = Clock::now();
    std::string pass = to_string(progress.wire);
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
  bool is_terminal_ = ::isatty(STDERR_FILENO) != 0;
  Time started_ = Clock::now();
  Time shown_at_ = long_ago;
  std::string shown_pass_;
};

std::string announcement(const FoundDevice& device) {
  const std::string names = device.identification.summary();
  return fmt::format("found address {} at {}, in {} ms{}{}", number(device.address),
                     to_string(device.wire), device.round_trip / 1ms, names.empty() ? "" : ": ",
                     names);
}

void sum_up(const Findings& findings) {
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
  if (count > 0 || !findings.is_complete) return;
  say("check the power and try A and B swapped; or give other values for --baud, --format and "
      "--direction");
}

}  // namespace

int run_scan(const ScanFlags& flags) {
  const auto plan = plan_from(flags);
  if (!plan) return refuse(plan.problem());
  for (const int signal : {SIGINT, SIGTERM}) {
    std::signal(signal, [](int) { scan_is_cancelled = 1; });
  }
  ProgressLine progress;
  const auto remark = [&](const std::string& text) {
    progress.erase();
    say(text);
  };
  const auto findings =
      scan(*plan, {.progress = std::bind_front(&ProgressLine::show, &progress),
                   .found = [&](const FoundDevice& device) { remark(announcement(device)); },
                   .remark = remark,
                   .is_cancelled = [] { return scan_is_cancelled != 0; }});
  progress.erase();
  if (!findings) return fail(findings.problem());
  sum_up(*findings);
  fmt::print("{}\n", (flags.json ? findings_json : configuration_for)(*plan, *findings));
  return findings->problem ? fail(*findings->problem) : exit_success;
}

}  // namespace rtugate
