#include "gateway/commissioning/scan/scan_command.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <functional>
#include <future>
#include <set>

#include "common/base/exit_status.hpp"
#include "gateway/commissioning/scan/scan_console.hpp"
#include "gateway/commissioning/scan/scan_report.hpp"

namespace rtugate {
namespace {

std::atomic<bool> scan_is_cancelled = false;

std::string announcement(const ScanPlan& plan, const FoundDevice& device) {
  const std::string names = device.identification.summary();
  const auto other = device.habits.reply_address;
  return fmt::format("found {}{}, in {} ms{}{}", plan.name_of(device.address, device.wire),
                     other ? fmt::format(", which answers as {}", number(*other)) : "",
                     device.round_trip / 1ms, names.empty() ? "" : ": ", names);
}

/// Why a scan may have found nothing. Silence does not tell which it is.
std::vector<std::string> causes_of_silence(const ScanPlan& plan) {
  std::vector<std::string> causes{
      fmt::format("the devices ignore a read of {}: name a register that they have, with --holding "
                  "N or --input N",
                  to_string(plan.asked)),
      "they are slow: try a longer --timeout-ms"};
  if (plan.addresses.size() < 247) causes.emplace_back("they are not among the --addresses");
  const LineSettings& line = plan.line;
  if (line.framing == Framing::mbap) {
    causes.emplace_back(
        "the far end is a serial server that passes frames unchanged: try --framing rtu");
    return causes;
  }
  if (line.transport.is_remote()) {
    causes.emplace_back("the far end speaks Modbus TCP: try --framing mbap");
    causes.emplace_back("the serial server is set to another baud rate or format than the devices");
  } else {
    causes.emplace_back("they need another --baud, --format or --framing");
    causes.emplace_back("the port needs another --direction");
  }
  causes.emplace_back("they have no power, or the bus has A and B swapped");
  return causes;
}

void sum_up(const ScanPlan& plan, const Findings& findings, ScanConsole& console) {
  std::set<Address> seen;
  for (const FoundDevice& device : findings.devices) {
    if (seen.insert(device.address).second) continue;
    console.remark(
        plan,
        fmt::format("address {} also answers at {}. If that is a second device, give it another "
                    "address; the configuration has only the first",
                    number(device.address), to_string(device.wire)));
  }
  const std::size_t count = findings.devices.size();
  console.remark(plan, fmt::format("{} device{} found{}", count, count == 1 ? "" : "s",
                                   findings.is_complete ? "" : " in the part that was scanned"));
  if (plan.line.framing == Framing::mbap && count > 1 && count == plan.addresses.size()) {
    console.remark(
        plan,
        "every address answers. If that is one device that ignores the unit id, keep one entry");
  }
  if (count > 0 || !findings.is_complete) return;
  console.remark(plan, "the cause may be any of these:");
  for (const std::string& cause : causes_of_silence(plan)) console.remark(plan, "- " + cause);
}

void tell_units(const ScannedLine& line) {
  const std::string& name = line.plan.line.name;
  if (line.findings.devices.empty())
    say(fmt::format("{} has no route, since it has no device", name));
  std::set<Address> told;
  for (const FoundDevice& device : line.findings.devices) {
    if (!told.insert(device.address).second) continue;
    const std::string names = device.identification.summary();
    const std::string which = fmt::format("address {} on {}{}", number(device.address), name,
                                          names.empty() ? "" : " (" + names + ")");
    const auto unit = line.units.find(device.address);
    say(unit != line.units.end()
            ? fmt::format("unit {} reaches {}", number(unit->second), which)
            : fmt::format(R"(no unit is left for {}; add a listener with "routes" of its own)",
                          which));
  }
}

/// Tells of a problem as soon as it is there, since the other ports may take minutes more.
Expected<Findings> scan_port(const ScanPlan& plan, ScanConsole& console) {
  auto findings = scan(
      plan,
      {.progress = [&](const ScanProgress& progress) { console.show(plan, progress); },
       .found =
           [&](const FoundDevice& device) { console.remark(plan, announcement(plan, device)); },
       .remark = [&](const std::string& text) { console.remark(plan, text); },
       .is_cancelled = [] { return scan_is_cancelled.load(); }});
  console.ended(plan);
  const auto problem = findings ? findings->problem : findings.problem();
  if (problem) console.remark(plan, problem->message);
  return findings;
}

/// Side by side. Leaves out the ports that could not be scanned at all.
std::vector<ScannedLine> scan_ports(const std::vector<ScanPlan>& plans, ScanConsole& console) {
  std::vector<std::future<Expected<Findings>>> scans;
  scans.reserve(plans.size());
  for (const ScanPlan& plan : plans) {
    scans.push_back(std::async(std::launch::async, scan_port, std::cref(plan), std::ref(console)));
  }
  std::vector<ScannedLine> lines;
  for (std::size_t index = 0; index < plans.size(); ++index) {
    if (const auto findings = scans[index].get()) lines.push_back({plans[index], *findings});
  }
  return lines;
}

}  // namespace

int run_scan(const ScanFlags& flags) {
  const auto plans = plans_from(flags);
  if (!plans) return refuse(plans.problem());
  // Whatever ends it, each port's RS-485 mode must be put back.
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE}) {
    std::signal(signal, [](int) { scan_is_cancelled = true; });
  }
  const bool has_several_ports = plans->size() > 1;
  ScanConsole console(has_several_ports);
  std::vector<ScannedLine> lines = scan_ports(*plans, console);
  if (lines.empty()) return exit_failure;
  assign_units(lines);

  const bool lacks_a_port = lines.size() < plans->size();
  bool is_complete = !lacks_a_port;
  bool has_failed = lacks_a_port;
  for (const ScannedLine& line : lines) {
    sum_up(line.plan, line.findings, console);
    is_complete &= line.findings.is_complete;
    has_failed |= line.findings.problem.has_value();
  }
  if (lines.size() > 1) std::ranges::for_each(lines, tell_units);
  if (lacks_a_port) say("the configuration lacks each port that could not be scanned");
  fmt::print("{}\n", flags.json ? findings_json(lines, is_complete) : configuration_for(lines));
  return has_failed ? exit_failure : exit_success;
}

}  // namespace rtugate
