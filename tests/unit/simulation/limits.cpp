#include "tests/unit/simulation/limits.hpp"

#include "tests/unit/simulation/random_faults.hpp"

namespace rtugate::test {
namespace {

/// How long a device is remembered, where the window is not set.
constexpr Duration memory = 10s;
constexpr std::size_t signs_that_end_doubt = 7;
constexpr Duration least_variation = 15ms;

bool holds(const Data& bytes, const Data& part) {
  return !std::ranges::search(bytes, part).empty();
}

}  // namespace

std::optional<Limit> Limits::excusing(const Exchange& victim, const Data& reply, Time until) const {
  if (line_.framing == Framing::mbap) return std::nullopt;  // its ids leave no doubt
  if (is_echo_unknown(victim) && (scenario_.adapter_echoes || scenario_.answers_markers(address_)))
    return Limit::unknown_echo;
  bool was_sent = false;
  for (const Exchange& source : exchanges_) {
    const bool is_lenient = line_.defaults.acknowledgements == Acknowledgements::lenient;
    const bool passes =
        source.truth == reply ||
        (is_lenient && source.is_write && !source.truth.empty() && source.truth[0] == reply[0]);
    if (!passes || !came_whole(source, victim.at, until)) continue;
    was_sent = true;
    if (&source >= &victim) break;
    if (const auto limit = of_late_reply(source, victim)) return limit;
  }
  if (was_sent) return std::nullopt;
  if (is_anothers_forgotten_reply(victim, reply, until)) return Limit::forgotten;
  return of_unsent_frame(victim, reply, until);
}

/// Whether the write is acknowledged by its copy, and nothing but such writes has gone out since
/// the port was opened.
bool Limits::is_echo_unknown(const Exchange& write) const {
  if (line_.echo != Echo::automatic || !write.is_write || !reply_may_equal(write.request))
    return false;
  const auto reopening = std::ranges::upper_bound(history_.reopenings, write.at);
  const Time since = reopening == history_.reopenings.begin() ? long_ago : *std::prev(reopening);
  return std::ranges::none_of(history_.exchanges, [&](const auto& of_one_device) {
    return std::ranges::any_of(of_one_device, [&](const Exchange& one) {
      return one.at >= since && one.at < write.at && !one.taken.empty() &&
             !reply_may_equal(one.request);
    });
  });
}

/// Only "any" takes a frame under another device's address.
bool Limits::is_anothers_forgotten_reply(const Exchange& victim, const Data& reply,
                                         Time until) const {
  if (!line_.device(address_).reply_address.is_any) return false;
  for (std::uint8_t address = 1; address <= number(absent_device); ++address) {
    const Limits other(scenario_, history_, Address{address});
    const auto is_source = [&](const Exchange& source) {
      return source.truth == reply && other.came_whole(source, victim.at, until) &&
             other.is_forgotten(source);
    };
    if (other.address_ != address_ && std::ranges::any_of(other.exchanges_, is_source)) return true;
  }
  return false;
}

bool Limits::came_whole(const Exchange& exchange, Time from, Time until) const {
  if (exchange.reply_begins > until || arrival(exchange) < from) return false;
  return holds(history_.tape.on_wire(exchange.reply_begins, exchange.reply_ends),
               line_.framing == Framing::mbap ? exchange.truth : exchange.frame);
}

std::optional<Limit> Limits::of_late_reply(const Exchange& source, const Exchange& victim) const {
  const DeviceSettings& device = line_.defaults;
  // A reply that the gateway no longer expects is counted as the next one, and so shifts each reply
  // after it for as long as the device is behind.
  const Exchange* first = &source;
  for (const Exchange* late = &source; late != nullptr; late = overlapped_by(*late)) {
    if (is_forgotten(*late)) return Limit::forgotten;
    first = late;
  }
  if (scenario_.answers_markers(address_)) return std::nullopt;
  const Duration window = device.effective_late_reply_window();
  if ((victim.is_write || device.error_retries == 0) && victim.at >= source.ended + window) {
    return Limit::not_repeatable;
  }
  // So does one that has passed for the reply to a read which could not be asked again.
  for (const Exchange* late = first; device.error_retries == 0 && late < &source; ++late) {
    const Time came = arrival(*late);
    if (came != never && came >= late->ended + window) return Limit::not_repeatable;
  }
  if (is_evidence_faked(*first, victim)) return Limit::faked_evidence;
  return std::nullopt;
}

bool Limits::is_forgotten(const Exchange& late) const {
  const DeviceSettings& device = line_.defaults;
  const Time came = arrival(late);
  if (device.late_reply_window && !scenario_.answers_markers(address_)) {
    return came > late.at + device.response_timeout + *device.late_reply_window;
  }
  Time last_sign = late.at;
  for (const Exchange& earlier : std::span(exchanges_.data(), &late)) {
    if (!came_whole(earlier, last_sign, came) || was_cut_by_a_request(earlier)) continue;
    // An odd frame that the line has no key for is no reply to it.
    const bool is_lenient =
        earlier.is_write && device.acknowledgements == Acknowledgements::lenient;
    if (!is_lenient && frame_in(earlier.frame, earlier.truth).empty()) continue;
    if (arrival(earlier) > last_sign + memory) return true;
    last_sign = arrival(earlier);
  }
  return came > last_sign + memory;
}

/// What begins before a request is no reply. Across a network, such a frame can arrive unharmed.
bool Limits::was_cut_by_a_request(const Exchange& exchange) const {
  const auto is_meanwhile = [&](const Exchange& other) {
    return exchange.reply_begins <= other.at && other.at <= arrival(exchange);
  };
  return std::ranges::any_of(history_.exchanges, [&](const auto& of_one_device) {
    return std::ranges::any_of(of_one_device, is_meanwhile);
  });
}

/// While the device was behind, its replies fell one into each transaction, as if they were prompt:
/// seven in a row with varied pauses, or two equal ones of which the first was news.
bool Limits::is_evidence_faked(const Exchange& first, const Exchange& victim) const {
  // One for each reply of the present row.
  std::vector<Duration> pauses;
  const Exchange* previous = nullptr;
  for (const Exchange& turn : std::span(&first, &victim)) {
    const auto falls_into_it = [&](const Exchange& earlier) {
      return turn.at <= arrival(earlier) && arrival(earlier) <= turn.ended;
    };
    const std::span earlier(&first, &turn);
    if (std::ranges::count_if(earlier, falls_into_it) != 1) {
      pauses.clear();
      continue;
    }
    const Exchange& reply = *std::ranges::find_if(earlier, falls_into_it);
    const Exchange& last_turn = earlier.back();
    if (!pauses.empty() && turn.request == last_turn.request && previous->request != turn.request &&
        reply.truth == previous->truth && is_news(*previous)) {
      return true;
    }
    previous = &reply;
    pauses.push_back(turn.at - last_turn.ended);
    const auto [shortest, longest] = std::ranges::minmax(pauses);
    if (pauses.size() >= signs_that_end_doubt && longest - shortest >= least_variation) return true;
  }
  return false;
}

/// Whether the reply differs from what the same read had last been given.
bool Limits::is_news(const Exchange& exchange) const {
  for (const Exchange* earlier = &exchange; earlier != exchanges_.data();) {
    --earlier;
    if (earlier->request == exchange.request && !earlier->taken.empty()) {
      return earlier->taken != exchange.truth;
    }
  }
  return false;
}

/// The reply before this one, if it came only after this one had been asked for.
const Exchange* Limits::overlapped_by(const Exchange& exchange) const {
  for (const Exchange* earlier = &exchange; earlier != exchanges_.data();) {
    const Time came = arrival(*--earlier);
    if (came != never) return came > exchange.at ? earlier : nullptr;
  }
  return nullptr;
}

/// The frame was in the bytes, although no device sent it as its reply.
std::optional<Limit> Limits::of_unsent_frame(const Exchange& victim, const Data& reply,
                                             Time until) const {
  const Data frame = frame_in(history_.tape.arrived(victim.at, until), reply);
  if (frame.empty()) return std::nullopt;
  if (reply == victim.request && scenario_.adapter_echoes) return std::nullopt;
  if (line_.framing == Framing::ascii || reply != hex("83 04")) return Limit::checksum;

  const auto reopening = std::ranges::upper_bound(history_.reopenings, victim.at);
  const Time since = reopening == history_.reopenings.begin() ? long_ago : *std::prev(reopening);
  const Data bytes = history_.tape.arrived(since, until);
  const auto inner = std::ranges::find_end(bytes, frame).begin();
  // The address, the function, the byte count and one byte of data stand before it.
  const bool has_start = inner - bytes.begin() >= 4 && inner[-3] == 3 && inner[-1] == 0x55;
  return has_start ? std::nullopt : std::optional(Limit::inner_frame);
}

Time Limits::arrival(const Exchange& exchange) const {
  return history_.tape.arrival(exchange.reply_begins, exchange.reply_ends);
}

/// The PDU's frame, under an address that the device is allowed. Empty if the bytes hold none.
Data Limits::frame_in(const Data& bytes, Bytes pdu) const {
  for (const Address carried : {address_, odd_address}) {
    if (carried != address_ && !line_.device(address_).reply_address.allows(carried)) continue;
    if (Data frame = serial_frame(line_.framing, carried, pdu); holds(bytes, frame)) return frame;
  }
  return {};
}

}  // namespace rtugate::test
