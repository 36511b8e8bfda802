#include "gateway/monitor/http/describe.hpp"

#include <fmt/core.h>

#include "common/modbus/blocks.hpp"
#include "common/modbus/request_words.hpp"

namespace rtugate {
namespace {

/// The first few that a read has brought, or that a write carries.
std::string describe_values(Bytes request, Bytes reply) {
  constexpr std::size_t most = 8;
  const auto read = is_full_reply(request, reply) ? block_read(request) : std::nullopt;
  constexpr std::uint8_t mask_write = 22;
  const auto block = read || request[0] == mask_write ? read : block_written(request);
  std::string text;
  for (std::size_t index = 0; block && index < std::min<std::size_t>(block->count, most); ++index) {
    text += fmt::format(
        "{}{}", index == 0 ? ": " : " ",
        read ? read_value(reply, *block, index) : written_value(request, *block, index));
  }
  return block && block->count > most ? text + " ..." : text;
}

}  // namespace

std::string_view outcome_of(const TrafficEntry& entry) {
  return entry.was_overdue ? "overdue" : to_string(entry.outcome);
}

std::string describe(const TrafficEntry& entry) {
  if (entry.discarded) {
    constexpr std::array reasons{"noise",
                                 "the adapter's echo",
                                 "a damaged reply",
                                 "a reply with a swapped CRC",
                                 "a late reply",
                                 "another device's frame",
                                 "a reply that does not suit the request",
                                 "another master's request",
                                 "a frame that nobody asked for",
                                 "a reply that may be another request's",
                                 "a frame with a transaction id that is not awaited"};
    static_assert(reasons.size() == discard_names.size());
    return fmt::format("{}discarded {} byte{}: {}",
                       entry.address ? fmt::format("address {}, ", number(*entry.address)) : "",
                       entry.received.size(), entry.received.size() == 1 ? "" : "s",
                       reasons[static_cast<std::size_t>(*entry.discarded)]);
  }
  std::string text = entry.master ? fmt::format("unit {}", number(entry.unit))
                                  : fmt::format("address {}", number(entry.address.value()));
  text += fmt::format(", {}: ", describe_request(entry.request));
  if (entry.outcome == Outcome::device_exception) {
    text += describe_exception(entry.reply[1]) + ", ";
  } else if (entry.outcome != Outcome::ok) {
    text += fmt::format("{}, ", outcome_of(entry));
  }
  text += fmt::format("{:.0f} ms", in_milliseconds(entry.duration));
  if (entry.is_retry) text += entry.is_asked_again ? " (asked again)" : " (retry)";
  if (entry.requests > 1) text += fmt::format(" (for {} requests)", entry.requests);
  if (entry.purpose == Purpose::widened) text += " (read ahead)";
  if (entry.purpose == Purpose::refresh) text += " (refresh)";
  if (entry.purpose == Purpose::marker) text += " (marker)";
  if (entry.purpose == Purpose::probe) text += " (probe)";
  if (entry.is_overheard) text += " (overheard)" + describe_values(entry.request, entry.reply);
  return text;
}

}  // namespace rtugate
