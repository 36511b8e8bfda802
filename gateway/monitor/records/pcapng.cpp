#include "gateway/monitor/records/pcapng.hpp"

#include <algorithm>

#include <fmt/core.h>

#include <map>

#include "common/modbus/ascii.hpp"
#include "common/modbus/request_words.hpp"
#include "common/modbus/rtu.hpp"

// The link type,
// Wireshark's "exported PDU", lets each packet name its dissector, so that nothing has to be set up
// to read it.
namespace rtugate {
namespace {

constexpr std::uint16_t exported_pdu = 252;

/// Big-endian throughout: the exported-PDU tags must be, and pcapng may be.
void put(std::string& out, std::uint64_t value, int bytes) {
  while (--bytes >= 0) out += static_cast<char>(value >> (8 * bytes));
}

std::string number_of(std::uint64_t value, int bytes) {
  std::string out;
  put(out, value, bytes);
  return out;
}

std::string padded(std::string text) {
  text.resize((text.size() + 3) / 4 * 4, '\0');
  return text;
}

/// Options and tags have the same form.
std::string option(std::uint16_t code, const std::string& value) {
  return number_of(code, 2) + number_of(value.size(), 2) + padded(value);
}

std::string block(std::uint32_t type, const std::string& body) {
  const std::string size = number_of(body.size() + 12, 4);
  return number_of(type, 4) + size + body + size;
}

std::string packet_data(const CapturedFrame& frame, Framing framing, std::string& comment) {
  std::string bytes(frame.bytes.begin(), frame.bytes.end());
  const char* dissector = framing == Framing::mbap ? "mbtcp" : "mbrtu";
  if (framing == Framing::ascii) {
    // Wireshark has no dissector for Modbus ASCII.
    const auto content = decode_ascii(frame.bytes);
    if (content && content->lrc_good) {
      comment += (comment.empty() ? "ASCII " : "; ASCII ") + bytes.substr(0, bytes.size() - 2);
      const Frame converted = rtu_frame(content->address, content->pdu);
      bytes.assign(converted.begin(), converted.end());
    } else {
      dissector = "data";
    }
  }
  if (frame.discarded == Discard::noise) dissector = "data";
  // Wireshark's dissector for RTU leaves these blank.
  const Bytes as_rtu(reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size());
  if (dissector == std::string_view("mbrtu") && is_rtu_frame(as_rtu) &&
      (as_rtu[0] == 0 || as_rtu.size() == min_rtu_frame)) {
    dissector = "data";
    comment += fmt::format(
        "{}{}: {}", comment.empty() ? "" : "; ",
        frame.is_request && as_rtu[0] == 0 ? "broadcast" : fmt::format("address {}", as_rtu[0]),
        frame.is_request ? describe_request(rtu_pdu(as_rtu)) : "a reply");
  }
  // The dissectors tell a request from a reply by the side that has port 502.
  const bool is_request = frame.is_request;
  constexpr std::uint16_t dissector_name = 12;
  constexpr std::uint16_t port_type = 24;
  constexpr std::uint16_t source_port = 25;
  constexpr std::uint16_t destination_port = 26;
  constexpr int tcp = 2;
  return option(dissector_name, padded(dissector)) + option(port_type, number_of(tcp, 4)) +
         option(source_port, number_of(is_request ? 49152 : 502, 4)) +
         option(destination_port, number_of(is_request ? 502 : 49152, 4)) + option(0, "") + bytes;
}

std::string packet(std::size_t interface, const CapturedFrame& frame, Framing framing,
                   Duration offset) {
  constexpr std::uint16_t comment_option = 1;
  constexpr std::uint16_t flags_option = 2;
  std::string comment =
      frame.discarded ? "discarded: " + std::string(to_string(*frame.discarded)) : "";
  const std::string data = packet_data(frame, framing, comment);
  const int direction = frame.direction == WireBytes::Direction::sent ? 2 : 1;
  return block(6, number_of(interface, 4) +
                      number_of((offset + frame.at.time_since_epoch()) / 1us, 8) +
                      number_of(data.size(), 4) + number_of(data.size(), 4) + padded(data) +
                      option(flags_option, number_of(direction, 4)) +
                      (comment.empty() ? "" : option(comment_option, comment)) + option(0, ""));
}

}  // namespace

std::string pcapng_of(const std::vector<CapturedWire>& wires) {
  constexpr std::uint16_t name_option = 2;
  // The byte-order mark, version 1.0, and a section of unknown length.
  std::string file =
      block(0x0A0D0D0A, number_of(0x1A2B3C4D, 4) + number_of(0x00010000, 4) + number_of(~0ULL, 8));
  std::multimap<Time, std::string> packets;
  const Duration offset = unix_offset();
  std::size_t interfaces = 0;
  for (const auto& [name, framing, frames] : wires) {
    file += block(1, number_of(exported_pdu, 2) + number_of(0, 6) + option(name_option, name) +
                         option(0, ""));
    for (const CapturedFrame& frame : frames)
      packets.emplace(frame.at, packet(interfaces, frame, framing, offset));
    ++interfaces;
  }
  for (const auto& [time, bytes] : packets) file += bytes;
  return file;
}

}  // namespace rtugate
