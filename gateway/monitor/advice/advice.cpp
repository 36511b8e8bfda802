#include "gateway/monitor/advice/advice.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "gateway/core/device/pace.hpp"

namespace rtugate {
namespace {

constexpr std::array<std::string_view, 14> symptom_names{
    "late_replies",    "needs_repeat", "swapped_crc",      "echo",           "instant_copy",
    "other_address",   "garbage",      "leading_zeros",    "shared_address", "second_master",
    "after_neighbour", "equal_reads",  "impatient_master", "unrouted_unit"};

long rounded_up(double milliseconds) { return std::lround(std::ceil(milliseconds / 50)) * 50; }

long longer_gap(const DeviceSettings& device) {
  return rounded_up(2 * in_milliseconds(device.effective_gap()));
}

std::string about_unit(int unit) {
  const char* why = unit == 0 || unit == 255 ? ", which many send by default," : "";
  return fmt::format(
      R"(Masters ask for unit {0}{1} and no route takes it, or only as a broadcast. Set the right )"
      R"(unit id in the master, or add {{"units": {0}, "line": "NAME", "address": 1}} to "routes", )"
      R"(with the device's line and address.)",
      unit, why);
}

std::string about_line(Symptom symptom) {
  if (symptom == Symptom::echo) {
    return R"(The adapter echoes every request. Set "echo": true on the line, so that a slow echo )"
           R"(of a write cannot pass for its acknowledgement.)";
  }
  return "There are requests on the bus that the gateway did not send. A second master is "
         "connected; remove it, or let it go through the gateway. Or the adapter echoes very late; "
         R"(then set "echo": true and raise "gap_ms" to 50.)";
}

std::string about_garbage(const LineSettings& line, const Wire& wire) {
  if (line.framing == Framing::mbap) {
    return R"(answers with bytes that are not Modbus TCP. If the far end is a serial server that )"
           R"(passes frames unchanged, set "framing": "rtu" on the line.)";
  }
  if (line.far_end) {
    return R"(brings only garbage. Either the serial server's baud rate or format is not the )"
           R"(device's, or the wires A and B are swapped. Or the far end speaks Modbus TCP: then )"
           R"(set "framing": "mbap" on the line.)";
  }
  return fmt::format(
      R"(brings only garbage at {}. Either "baud" or "format" is not the device's: try "baud": )"
      R"({}, or rtugate scan. Or the wires A and B are swapped.)",
      to_string(wire), wire.baud == 9600 ? 19200 : 9600);
}

/// A shorter timeout or queue would fail the other masters too, so neither is advised.
std::string about_impatience(double patience, double slowest_reply) {
  // The rest of the master's time is for the network.
  const auto within = [](double timeout) {
    return std::max(10L, std::lround(0.08 * timeout) * 10);
  };
  const std::string text = fmt::format(
      "has a master that gives up after {:.0f} ms, before the gateway has answered.", patience);
  if (slowest_reply < static_cast<double>(within(patience))) {
    return fmt::format(R"({} Set "answer_within_ms": {} in its rule in "masters", so that it gets )"
                       "its reply or an exception in time. Or raise the master's timeout.",
                       text, within(patience));
  }
  const long timeout = rounded_up(2 * std::max(patience, slowest_reply));
  return fmt::format(
      R"({} The device itself takes up to {:.0f} ms, so raise the master's timeout to {} ms. Only )"
      R"(then set "answer_within_ms": {} in its rule in "masters".)",
      text, slowest_reply, timeout, within(static_cast<double>(timeout)));
}

std::string about_lateness(double lateness, const DeviceSettings& device) {
  const bool is_fixed = device.timeout_rule == TimeoutRule::fixed;
  const double timeout =
      in_milliseconds(is_fixed ? device.response_timeout : Pace::longest_timeout);
  return fmt::format(R"(answers up to {:.0f} ms after a request, but its timeout {} {:g} ms. Set )"
                     R"("response_timeout_ms": {} for it.)",
                     lateness, is_fixed ? "is" : "stretches only to", timeout,
                     rounded_up(1.5 * std::max(lateness, timeout)));
}

std::string about_device(Symptom symptom, double detail, double slowest, const LineSettings& line,
                         const DeviceSettings& device) {
  switch (symptom) {
    case Symptom::late_replies:
      return about_lateness(detail, device);
    case Symptom::needs_repeat:
      return fmt::format(
          R"(answers only when asked again, up to {:.0f} ms after the first request. Either it is )"
          R"(that slow: set "response_timeout_ms": {} for it. Or it misses a request that closely )"
          R"(follows another device's reply, or that wakes it: set "gap_ms": {}, or )"
          R"("timeout_retries": 1.)",
          detail, rounded_up(1.5 * detail), longer_gap(device));
    case Symptom::instant_copy:
      return R"(brings a copy of each write at once, and nothing else. Either it answers with no )"
             R"(wire time, as a virtual device does: set "echo": false on the line. Or it is )"
             R"(silent and the adapter echoes: set "echo": true. One read would tell.)";
    case Symptom::swapped_crc:
      return fmt::format(R"(sends the bytes of its CRC in the other order. Set "swapped_crc": {} )"
                         "for it.",
                         !device.swapped_crc);
    case Symptom::other_address:
      return fmt::format(
          R"(is silent, but address {0} answers in its place. Correct the address in the device, )"
          R"(or give its unit a route of its own, with "address": {0}.)",
          detail);
    case Symptom::garbage:
      return about_garbage(line, device.wire) +
             (detail > 0
                  ? " Or, as it is all zero bytes, the device is off and the idle bus lacks bias."
                  : "");
    case Symptom::leading_zeros:
      return "has zero bytes before its replies, so the idle bus floats. They are skipped, but "
             "replies are at risk: turn on the bias resistors, 450 to 650 ohms, at one place.";
    case Symptom::shared_address:
      return fmt::format(
          R"(often answers twice or with a bad checksum. Either two devices have this address: )"
          R"(disconnect one, and see whether it still answers. Or the line is disturbed: check the )"
          R"(termination, and meanwhile set "error_retries": {}.)",
          device.error_retries + 1);
    case Symptom::after_neighbour:
      return fmt::format(R"(fails only right after address {}. Set "gap_ms": {} for it.)", detail,
                         longer_gap(device));
    case Symptom::equal_reads:
      return R"(is asked the same read by several requests at once, and the line is saturated. Set )"
             R"("share_reads": "same" for it.)";
    default:
      return about_impatience(detail, slowest);
  }
}

}  // namespace

Advice advice_for(const Observation& observation, const LineSettings& line) {
  const auto [symptom, subject, detail, slowest_reply] = observation;
  const std::string_view kind = symptom_names[static_cast<std::size_t>(symptom)];
  if (symptom == Symptom::unrouted_unit) return {kind, subject, about_unit(subject)};
  if (subject == Observation::whole_line) {
    return {kind, std::nullopt, fmt::format("Line {}: {}", line.name, about_line(symptom))};
  }
  const DeviceSettings& device = line.device(static_cast<Address>(subject));
  return {kind, subject,
          fmt::format("Address {}{} on line {} {}", subject,
                      device.name.empty() ? "" : " (" + device.name + ")", line.name,
                      about_device(symptom, detail, slowest_reply, line, device))};
}

}  // namespace rtugate
