#include "gateway/monitor/advice/line_advice.hpp"

#include <fmt/core.h>

#include <cmath>

#include "common/modbus/request_words.hpp"
#include "gateway/monitor/advice/trials.hpp"

namespace rtugate {
namespace {

/// "2, 4-15".
std::string spans_of(Bytes addresses) {
  Ranges ranges;
  for (const int address : addresses) ranges.add(address, address);
  return to_string(ranges);
}

std::string about_disturbance(double devices, const LineSettings& line) {
  return fmt::format(
      "{:g} devices lose or damage replies, so the fault is more likely the line's than theirs. "
      "{}Check the termination at both ends of the bus{}, then the bias, "
      "then the common wire and the cable's way past drives. "
      "Or the devices need a longer gap, a second master is connected, or several share addresses.",
      devices,
      line.transport.has_datagrams() ? "The network may be losing datagrams: try TCP. " : "",
      line.transport.is_remote() ? " behind the far end" : "");
}

std::string about_silence(const LineSettings& line) {
  const std::string text = "Several devices are asked, and not one byte is heard. ";
  if (line.framing == Framing::mbap) {
    return text +
           "Either the far end has lost the devices behind it: check their power and wiring. "
           "Or it has other unit ids, or does not speak Modbus TCP.";
  }
  return fmt::format(
      "{}Check the power of the devices, then the wiring, then the {}. "
      "If the line has never worked, its baud rate, its format or the addresses may be wrong: "
      "try rtugate scan.",
      text,
      line.transport.is_remote() ? "serial server and its mode"
                                 : "adapter and its direction control");
}

std::string about_early_close(double after, const LineSettings& line) {
  return fmt::format(
      "The far end closes the connection after {:.0f} ms, before the pause of {:g} ms is over, "
      "so nothing is sent. Either it closes connections that stay silent: "
      R"(set "pause_after_connect_ms": {} on the line. Or it is serving another client.)",
      after, in_milliseconds(line.pause_after_connect),
      std::lround(std::min(after, in_milliseconds(line.pause_after_connect)) / 20) * 10);
}

}  // namespace

std::string about_line(const Observation& seen, const LineSettings& line) {
  const Sighting& sighting = seen.sighting;
  switch (seen.symptom) {
    case Symptom::echo:
      return R"(The adapter echoes every request. Set "echo": true on the line, )"
             "so that a slow echo of a write cannot pass for its acknowledgement.";
    case Symptom::second_master:
      return fmt::format(
          "There are requests on the bus that the gateway did not send. "
          "A second master is connected; remove it, or let it go through the gateway. "
          R"(Or the adapter echoes very late; then set "echo": true on the line, and {}.)",
          try_gap(line.defaults, "on the line"));
    case Symptom::wrong_length:
      return fmt::format(
          "Replies are whole, but their headers give a wrong length, the last {:g}. "
          R"(Set "lengths": "ignored" on the line.)",
          sighting.detail);
    case Symptom::writes_forget:
      return fmt::format(
          "Masters miss values that were heard in time, "
          "since an overheard write has come after them: {}. "
          "If such writes change no other register, "
          R"(set "overheard_writes": "apply" on the line.)",
          describe_request(sighting.bytes));
    case Symptom::telnet:
      return "The serial server speaks Telnet: it negotiates options, or sends the byte FF twice. "
             "That spoils every frame with an FF in it. "
             "Set its port to raw mode, which some call TCP server or transparent.";
    case Symptom::closes_early:
      return about_early_close(sighting.detail, line);
    case Symptom::absent_addresses:
      return fmt::format(
          R"(The serial master of the listener "{}" asks addresses that do not answer: {}. )"
          "The line is still waiting for those when the master asks the others, and moves on. "
          R"(Take them out of that listener's "routes"; )"
          "or, if they should be there, check their power.",
          sighting.listener, spans_of(sighting.bytes));
    case Symptom::silent_line:
      return about_silence(line);
    default:
      return about_disturbance(sighting.detail, line);
  }
}

}  // namespace rtugate
