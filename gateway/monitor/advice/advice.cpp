#include "gateway/monitor/advice/advice.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "common/modbus/request_words.hpp"
#include "config/limits.hpp"
#include "gateway/core/bus/framing_rules.hpp"
#include "gateway/core/device/pace.hpp"
#include "gateway/monitor/advice/line_advice.hpp"
#include "gateway/monitor/advice/trials.hpp"

namespace rtugate {
namespace {

long timeout_for(double needed) {
  return std::min(rounded_up(1.5 * needed), max_response_timeout_ms);
}

std::string excerpt(Bytes bytes) {
  constexpr std::size_t most = 16;
  return bytes.size() > most ? to_hex(bytes.first(most)) + " ..." : to_hex(bytes);
}

std::string about_unit(int unit) {
  const char* why = unit == 0 || unit == 255 ? ", which many send by default," : "";
  // A table of one's own replaces the default one, which leaves out only unit 0.
  const char* others =
      unit == 0 ? R"( If there are no "routes" yet, add {"units": "1-255", "line": "NAME"} too.)"
                : "";
  return fmt::format(
      "Masters ask for unit {0}{1} and no route takes it, or only as a broadcast. "
      "Set the right unit id in the master, "
      R"(or let {{"units": {0}, "line": "NAME", "address": 1}} be its only entry in "routes", )"
      "with the device's line and address.{2}",
      unit, why, others);
}

std::string about_ids(double lateness) {
  std::string text =
      "does not send back the transaction id of a request, so its replies are discarded. "
      R"(Set "transaction_ids": "ignored" on the line.)";
  if (lateness == 0) return text;
  return fmt::format(R"({} They also take up to {:.0f} ms: set "response_timeout_ms": {} for it.)",
                     text, lateness, timeout_for(lateness));
}

std::string about_garbage(const Sighting& sighting, const LineSettings& line, const Wire& wire) {
  if (line.framing == Framing::mbap) {
    const bool has_key = line.transaction_ids == TransactionIds::ignored;
    const std::string framing = fmt::format(
        "the far end is a serial server that passes frames unchanged: "
        R"(set "framing": "rtu" on the line{})",
        has_key ? R"(, without "transaction_ids")" : "");
    const std::string chatter =
        "the far end sends a heartbeat or a name of its own: turn that off in it";
    const bool is_text = std::ranges::all_of(
        sighting.bytes, [](int byte) { return std::isprint(byte) || std::isspace(byte); });
    return fmt::format("answers with bytes that are not Modbus TCP: {}. Either {}. Or {}.",
                       excerpt(sighting.bytes), is_text ? chatter : framing,
                       is_text ? framing : chatter);
  }
  const char* bias =
      sighting.detail > 0
          ? " Or, as it is all zero bytes, the device is off and the idle bus lacks bias."
          : "";
  if (line.transport.is_remote()) {
    return fmt::format(
        "brings only garbage. Either the serial server's baud rate or format is not the device's, "
        "or the wires A and B are swapped. Or the far end speaks Modbus TCP: "
        R"(then set "framing": "mbap" on the line, )"
        R"(without "baud", "format" and other keys of a bus.{})",
        bias);
  }
  return fmt::format(
      R"(brings only garbage at {}. Either "baud" or "format" is not the device's: )"
      R"(try "baud": {} for it, or rtugate scan. Or the wires A and B are swapped.{})",
      to_string(wire), wire.baud == 9600 ? 19200 : 9600, bias);
}

std::string about_cut_off(double size, const LineSettings& line, const DeviceSettings& device) {
  const double patience = in_milliseconds(rules_of(line.framing).patience_in_frame(device));
  return fmt::format(
      "breaks off its replies, the last after {} byte{}. "
      "Either it pauses in them for over {:.0f} ms: {}. "
      "Or their end is lost: check its power supply and {}.",
      size, size == 1 ? "" : "s", patience, try_timeout(device),
      line.framing == Framing::mbap ? "the network" : "the wiring");
}

/// A shorter timeout or queue would fail the other masters too, so neither is advised.
std::string about_impatience(double patience, double slowest_reply) {
  // The rest of the master's time is for the network.
  const auto within = [](double timeout) {
    return std::clamp(std::lround(0.08 * timeout) * 10, 10L, max_answer_within_ms);
  };
  const std::string text = fmt::format(
      "has a master that gives up after {:.0f} ms, before the gateway has answered.", patience);
  if (slowest_reply < static_cast<double>(within(patience))) {
    return fmt::format(
        R"({} Set "answer_within_ms": {} in its rule in "masters", )"
        "so that it gets its reply or an exception in time. Or raise the master's timeout.",
        text, within(patience));
  }
  const long timeout = rounded_up(2 * std::max(patience, slowest_reply));
  return fmt::format(
      "{} The device itself takes up to {:.0f} ms, so raise the master's timeout to {} ms. "
      R"(Only then set "answer_within_ms": {} in its rule in "masters".)",
      text, slowest_reply, timeout, within(static_cast<double>(timeout)));
}

/// A request may have to wait for two others. Beyond that the line is too full, whatever the
/// deadline.
std::string about_deadline(double deadline, double slowest_reply) {
  const std::string text =
      fmt::format(R"(answers, but after the {:.0f} ms that "answer_within_ms" gives a master, )"
                  "which gets 0x0B and is counted under timeout. "
                  "The device takes up to {:.0f} ms, and a request also waits for the line.",
                  deadline, slowest_reply);
  if (deadline >= 2.5 * slowest_reply)
    return text + " So the line is too full: poll less, or raise that master's priority.";
  const long within = std::min(rounded_up(3 * slowest_reply), max_answer_within_ms);
  return fmt::format(
      "{} Raise the master's timeout to {} ms, "
      R"(and set "answer_within_ms": {} in its rule in "masters".)",
      text, rounded_up(1.25 * static_cast<double>(within)), within);
}

std::string about_damage(bool is_usual, const DeviceSettings& device) {
  const std::string shared =
      "two devices have this address: disconnect one, and see whether it still answers";
  const std::string disturbed =
      "the line is disturbed: check the termination and the device's wiring, and meanwhile " +
      try_error_retries(device);
  return fmt::format("{} answers twice or with a bad checksum. Either {}. Or {}.",
                     is_usual ? "often" : "sometimes", is_usual ? shared : disturbed,
                     is_usual ? disturbed : shared);
}

std::string about_lateness(double lateness, const DeviceSettings& device) {
  const bool is_at_limit = device.timeout_rule != TimeoutRule::fixed &&
                           lateness > in_milliseconds(Pace::longest_timeout);
  const double timeout =
      in_milliseconds(is_at_limit ? Pace::longest_timeout : device.response_timeout);
  return fmt::format(
      "answers up to {:.0f} ms after a request, but its timeout {} {:g} ms. "
      R"(Set "response_timeout_ms": {} for it.)",
      lateness, is_at_limit ? "stretches only to" : "is", timeout,
      timeout_for(std::max(lateness, timeout)));
}

std::string about_other_address(Address own, Address other, const LineSettings& line) {
  const std::string text =
      fmt::format("is silent, but address {} answers in its place.", number(other));
  const bool is_taken = std::ranges::any_of(line.devices, [&](const auto& entry) {
    const auto& [address, device] = entry;
    return address != own && (address == other || device.reply_address.other == other);
  });
  if (is_taken) {
    return text +
           " Another device's replies carry that address too, and could not be told apart. "
           "Give one of the two another address, or a line of its own.";
  }
  const std::string route =
      other == broadcast_address && line.broadcast
          ? ""
          : fmt::format(R"(, or give its unit a route of its own, with "address": {}; )"
                        "a first route replaces the default ones",
                        number(other));
  return fmt::format(R"({} If the device always answers so, set "reply_address": {} for it. )"
                     "Or correct the address in the device{}.",
                     text, number(other), route);
}

std::string about_small_reads(const Offer& offer, const DeviceSettings& device) {
  const long cache =
      rounded_up(in_milliseconds(std::max<Duration>({offer.cache, device.cache, 500ms})));
  const double takes = in_milliseconds(offer.takes);
  const double would_take = in_milliseconds(offer.would_take);
  return fmt::format(
      "is polled in {} small reads, which take {:.0f} ms. "
      "{} could take {:.0f} ms, {:.1f} times less. "
      "If a value may be {} ms old, and no register changes when it is read, "
      R"(set "read_ahead": true, "max_hole": {} and "cache_ms": {} for it.)",
      offer.reads, takes, offer.blocks == 1 ? "One read" : fmt::format("{} reads", offer.blocks),
      would_take, takes / would_take, cache, offer.max_hole, cache);
}

std::string about_serial_master(const Observation& seen, const DeviceSettings& device) {
  const double waited = seen.sighting.detail;
  const std::string text =
      fmt::format(R"(is answered too late for the serial master of the listener "{}", )"
                  "which is taken to have moved on after {:.0f} ms.",
                  seen.sighting.listener, waited);
  const long needed = std::min(rounded_up(2 * seen.slowest_reply), max_answer_within_ms);
  const std::string patience =
      static_cast<double>(needed) > waited
          ? fmt::format(
                "raise the master's timeout to {0} ms, "
                R"(and set "answer_within_ms": {0} in its rule in "masters".)",
                needed)
          : fmt::format(
                "raise that master's priority, or poll less: "
                "the device takes only {:.0f} ms, and the rest is a wait for the line.",
                seen.slowest_reply);
  DeviceSettings refreshed = device;
  refreshed.refresh = true;
  if (seen.symptom == Symptom::serial_write_too_late || !refreshed.is_refreshed()) {
    return fmt::format("{} Such a request cannot be answered from memory, so {}", text, patience);
  }
  // Each block is fetched twice in that time, and others need the line too.
  const double cache = std::max(1000.0, 4 * seen.slowest_reply);
  if (device.refresh && in_milliseconds(device.cache) >= cache) {
    return fmt::format(R"({} "refresh" is on already, which has not helped. So {})", text,
                       patience);
  }
  return fmt::format(
      R"({0} If a value may be {1} ms old, set "refresh": true and "cache_ms": {1} for it. Or {2})",
      text, std::min(rounded_up(std::max(cache, in_milliseconds(device.cache))), max_cache_ms),
      patience);
}

/// For a device that may not have heard a request.
std::string about_deafness(const DeviceSettings& device) {
  return fmt::format(
      R"(Or it misses a request that closely follows another device's reply, or that wakes it: )"
      "{}, or {}.",
      try_gap(device), try_timeout_retry(device));
}

std::string about_markers(const DeviceSettings& device) {
  const std::string text = "often misses a reply, and is then slow to get back in step, since ";
  if (!device.has_markers()) {
    return text +
           "it gets no markers. "
           R"(If no register changes when it is read, set "markers": true for it.)";
  }
  return text +
         "it answers neither the loopback nor a read of another length. "
         "Let a master poll one more read of it, of more or fewer registers than the others, "
         "to serve as the marker.";
}

std::string about_device(const Observation& seen, const LineSettings& line) {
  const auto address = static_cast<Address>(seen.subject);
  const DeviceSettings& device = line.device(address);
  const double detail = seen.sighting.detail;
  const Bytes request = seen.sighting.request;
  const Bytes bytes = seen.sighting.bytes;
  switch (seen.symptom) {
    case Symptom::late_replies:
      return about_lateness(detail, device);
    case Symptom::needs_repeat:
      return fmt::format(
          "answers only when asked again, up to {:.0f} ms after the first request. "
          "Either it is that slow: {}. {}",
          detail, try_timeout(device, static_cast<double>(timeout_for(detail))),
          about_deafness(device));
    case Symptom::instant_copy:
      return "brings a copy of each write at once, and nothing else. "
             "Either it answers with no wire time, as a virtual device does: "
             R"(set "echo": false on the line. )"
             R"(Or it is silent and the adapter echoes: set "echo": true on the line. )"
             "One read would tell.";
    case Symptom::swapped_crc:
      return fmt::format(
          R"(sends the bytes of its CRC in the other order. Set "swapped_crc": {} for it.)",
          !device.swapped_crc);
    case Symptom::other_address:
      return about_other_address(address, static_cast<Address>(detail), line);
    case Symptom::stranger_in_turn:
      return fmt::format(
          "is silent, and address {0} sends a frame in its turn. "
          "That may be its reply, but also another device's, or one that nobody asked for. "
          "If {0} is another device's address, correct this one's. "
          "Otherwise ask only this unit for a minute, and see the advice again.",
          detail);
    case Symptom::new_address:
      return fmt::format(
          R"(was asked to {}, and acknowledged from address {}, which that write has given it. )"
          R"(The master got 0x0B. Set "reply_address": "any" for it, so that such writes succeed.)",
          describe_request(request), detail);
    case Symptom::odd_reply:
      return fmt::format(
          "answers the request {} ({}) with {}, which does not suit it and is discarded. "
          "No setting takes such a reply; "
          R"("acknowledgements" covers only writes that are answered with their own function. )"
          "Check the request against the device's manual.",
          excerpt(request), describe_request(request), excerpt(bytes));
    case Symptom::odd_acknowledgement:
      return fmt::format(
          "acknowledges the write {} with {}, which is not the standard form, "
          "so the master gets 0x0B. "
          R"(If the device does carry out such writes, set "acknowledgements": "lenient" for it.)",
          excerpt(request), excerpt(bytes));
    case Symptom::transaction_ids:
      return about_ids(detail);
    case Symptom::no_marker:
      return about_markers(device);
    case Symptom::unanswered_read:
      return fmt::format(
          "answers other requests, but never this one: {}. "
          "Many devices stay silent on what they lack, so check the read against its manual; "
          "register numbers on the wire start at 0.{}",
          describe_request(request), detail > 0 ? " " + about_deafness(device) : "");
    case Symptom::damaged_read:
      return fmt::format(
          "answers other requests well, but its reply to this one is always damaged: {}. "
          "Two devices may have this address: disconnect one, and see whether it still answers. "
          "Or, if only long reads fail, check the termination and the adapter.",
          describe_request(request));
    case Symptom::unasked_frames:
      return fmt::format(
          "sends frames that nobody asked for, such as {}. "
          "They are discarded, but may delay or damage other frames: "
          "turn them off in the device, if it allows that.",
          excerpt(bytes));
    case Symptom::garbage:
      return about_garbage(seen.sighting, line, device.wire);
    case Symptom::cut_off:
      return about_cut_off(detail, line, device);
    case Symptom::leading_zeros:
      return "has zero bytes before its replies, so the idle bus floats. "
             "They are skipped, but replies are at risk: "
             "turn on the bias resistors, 450 to 650 ohms, at one place.";
    case Symptom::shared_address:
      return about_damage(detail > 0, device);
    case Symptom::after_neighbour:
      return fmt::format(
          "fails only right after {}, so it probably needs a rest: {}. "
          "Its manual may name a longer one.",
          detail == seen.subject ? "a reply, even its own" : fmt::format("address {}", detail),
          try_gap(device));
    case Symptom::equal_reads:
      return "is asked the same read by several requests at once, and the line is saturated. "
             R"(Set "share_reads": "same" for it.)";
    case Symptom::small_reads:
      return about_small_reads(seen.sighting.offer, device);
    case Symptom::serial_read_too_late:
    case Symptom::serial_write_too_late:
      return about_serial_master(seen, device);
    case Symptom::short_deadline:
      return about_deadline(detail, seen.slowest_reply);
    case Symptom::long_read:
      return fmt::format(
          "is asked for {:g} {} at once, in the request {}. "
          "One read may have {} at most, since no frame holds more: let the master split it.",
          detail, request[0] <= 2 ? "bits" : "registers", excerpt(request),
          max_read_count(request[0]));
    default:
      return about_impatience(detail, seen.slowest_reply);
  }
}

}  // namespace

Advice advice_for(const Observation& observation, const LineSettings& line) {
  const int subject = observation.subject;
  const std::string_view kind = rule_of(observation.symptom).kind;
  if (observation.symptom == Symptom::unrouted_unit) return {kind, subject, about_unit(subject)};
  if (subject == Observation::whole_line) {
    return {kind, std::nullopt,
            fmt::format("Line {}: {}", line.name, about_line(observation, line))};
  }
  const std::string& name = line.device(static_cast<Address>(subject)).name;
  return {kind, subject,
          fmt::format("Address {}{} on line {} {}", subject, name.empty() ? "" : " (" + name + ")",
                      line.name, about_device(observation, line))};
}

}  // namespace rtugate
