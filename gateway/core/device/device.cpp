#include "gateway/core/device/device.hpp"

#include <algorithm>
#include <tuple>

#include "common/modbus/functions.hpp"

namespace rtugate {
namespace {

/// A read that takes longer than this to count its way out of doubt would outlast its master.
constexpr Duration longest_count = 3s;
/// For a read that seems too slow for its master.
constexpr Duration between_chances = 5s;
/// Before "auto" finds any read overdue.
constexpr std::size_t replies_to_go_by = 8;

/// What decides whether a device hears a request, and whether its reply is taken.
auto way_of_speaking(const DeviceSettings& settings) {
  return std::tie(settings.wire, settings.gap, settings.response_timeout, settings.timeout_rule,
                  settings.timeout_retries, settings.frame_silence, settings.swapped_crc,
                  settings.reply_address, settings.acknowledgements);
}

/// Whether the reply to `owed` could be taken for that to another request.
bool rivals(const Transmission& owed, const Transmission& request, bool exceptions_too) {
  if (owed.request_id == request.request_id && owed.pdu == request.pdu) return false;
  return may_be_confused(owed, request) ||
         (exceptions_too && owed.purpose != Purpose::marker && owed.pdu[0] == request.pdu[0]);
}

Duration overdue_for(Duration slowest) {
  return std::chrono::ceil<std::chrono::milliseconds>(2 * slowest + 20ms);
}

}  // namespace

void Device::configure(const LineSettings& line, Address address) {
  const DeviceSettings& settings = line.device(address);
  if (last_asked_ == long_ago || way_of_speaking(settings) != way_of_speaking(settings_) ||
      line.framing != framing_ || line.transaction_ids != transaction_ids_ ||
      line.direction != direction_) {
    pace_ = Pace(settings.response_timeout);
    markers_ = {};
    reads_.clear();
    values_ = {};
    health_.start_afresh();
    catching_up_until_ = long_ago;
  }
  address_ = address;
  settings_ = settings;
  framing_ = line.framing;
  transaction_ids_ = line.transaction_ids;
  direction_ = line.direction;
  is_remote_ = line.transport.is_remote();
  health_.set_offline_after(settings.offline_after);
  values_.configure(settings, line.listen_only);
}

bool Device::can_ask_again(Bytes pdu) const {
  return settings_.error_retries > 0 && is_read(pdu) && max_read_count(pdu[0]) > 0;
}

Transmission Device::transmission_of(Bytes pdu, std::uint64_t request_id) const {
  return {
      .address = address_,
      .pdu = Pdu(pdu),
      .request_id = request_id,
      .reply_crc = settings_.swapped_crc ? CrcOrder::swapped : CrcOrder::standard,
      .is_lenient = settings_.acknowledgements == Acknowledgements::lenient && is_plain_write(pdu),
      .known_length = reads_.of(pdu).length};
}

Step Device::step(Time now) const {
  if (framing_ == Framing::mbap || owed_.count(now) == 0) return {};
  const bool counts = goes_by_time_ || !settings_.has_markers();
  return {counts ? Step::State::counting : Step::State::out_of_step,
          owed_.latest(&Debt::forgotten_at)};
}

bool Device::has_rival(const Transmission& request, Time now) const {
  // What cannot be asked again must be sure of an exception too.
  const auto is_rival = [&](const Debt& debt) {
    return rivals(debt.transmission, request, !can_ask_again(request.pdu));
  };
  return framing_ != Framing::mbap && owed_.latest(&Debt::forgotten_at, is_rival) > now;
}

std::optional<Transmission> Device::marker_for(const Transmission& request, Time now) const {
  if (!has_rival(request, now) || !settings_.has_markers() || health_.last_heard() == long_ago) {
    return std::nullopt;
  }
  const bool is_essential = !can_ask_again(request.pdu) || rivals_hold_until(request, now) > now;
  auto marker = markers_.next({request, owed_, reads_, is_echo_known_, now, is_essential});
  if (marker) {
    marker->address = address_;
    marker->reply_crc = request.reply_crc;
  }
  return marker;
}

bool Device::lacks_marker_for(const Transmission& request, Time now) const {
  return !settings_.has_markers() ||
         markers_.are_lacking({request, owed_, reads_, is_echo_known_, now});
}

Wait Device::wait_for(Bytes pdu, std::uint64_t request_id, Time now) const {
  using enum Wait::Reason;
  Wait wait{interval_ends(), min_interval};
  if (follows_marker_) wait = std::max(wait, {last_reply_ + markers_.rest(), busy_device});
  if (owed_.all().empty()) return wait;
  if (is_read(pdu)) {
    const Time pause_ends =
        std::min(last_reply_ + doubt_.pause() * listening_time_, owed_.latest(&Debt::forgotten_at));
    wait = std::max(wait, {std::max(pause_ends, catching_up_until_), busy_device});
  }
  const Transmission request = transmission_of(pdu, request_id);
  const Time held_until = rivals_hold_until(request, now);
  return held_until <= now || marker_for(request, now)
             ? wait
             : Wait{std::max(wait.until, held_until), owed_reply};
}

/// Where no marker can go. A read of a quick device need not wait: it is asked again if need be.
Time Device::rivals_hold_until(const Transmission& request, Time now) const {
  if (framing_ == Framing::mbap) return long_ago;
  const bool reads = is_read(request.pdu);
  const auto is_repeat = [&](const Debt& debt) {
    return reads && debt.is_fresh && debt.transmission.pdu == request.pdu;
  };
  if (can_ask_again(request.pdu)) {
    // Repeats would keep other reads out, by renewing the debt. Where there are none, they may go.
    const bool may_repeat = reads_.size() == 1 && lacks_marker_for(request, now);
    const auto is_rival = [&](const Debt& debt) {
      return !(may_repeat && is_repeat(debt)) && rivals(debt.transmission, request, false);
    };
    return is_too_slow_to_count() ? owed_.latest(&Debt::forgotten_at, is_rival) : long_ago;
  }
  // A read can afford to wait until an exception, too, is surely its own. A repeat need not wait.
  return owed_.latest(&Debt::window_ends, [&](const Debt& debt) {
    return !is_repeat(debt) && rivals(debt.transmission, request, reads);
  });
}

/// Each try takes a reply's time, and as much again to listen for a second. What a silent device
/// owes does not count, since only tries can show that it is back.
bool Device::is_too_slow_to_count() const {
  const auto owed = static_cast<int>(first_silence_ == never ? owed_.count(last_reply_) : 0);
  return (1 + std::max(owed, 1)) * pace_.times().median * 9 / 4 > longest_count;
}

Timeouts Device::timeouts() const {
  if (settings_.timeout_rule == TimeoutRule::fixed) return {settings_.response_timeout};
  Timeouts result{pace_.stretched_timeout()};
  if (settings_.timeout_rule != TimeoutRule::stretches_and_shrinks) return result;
  const Duration overdue = overdue_for(pace_.times().slowest);
  if (settings_.error_retries > 0 && pace_.replies() >= replies_to_go_by && overdue < result.full) {
    result.overdue = overdue;
  }
  return result;
}

/// A marker need not be waited out, since a late reply to it is still known for what it is.
Duration Device::timeout_of(const Transmission& transmission) const {
  const Duration full = transmission.overdue_after.value_or(full_timeout_of(transmission.pdu));
  if (transmission.purpose != Purpose::marker || pace_.replies() == 0) return full;
  return std::min(full, overdue_for(pace_.times().slowest));
}

Duration Device::full_timeout_of(Bytes pdu) const {
  // A late reply to a probe shows just as well that the read is answered.
  if (settings_.timeout_rule == TimeoutRule::fixed || is_expected_to_fail(pdu)) {
    return settings_.response_timeout;
  }
  const Duration needs = health_.is_offline() ? Duration{} : reads_.of(pdu).needs;
  return std::max(pace_.next_timeout(), pace_.timeout_for(needs));
}

std::optional<Duration> Device::overdue_after(Bytes pdu, Time now) const {
  const auto [full, overdue] = timeouts();
  if (!overdue || !can_ask_again(pdu) || health_.state() != DeviceState::up) return std::nullopt;
  const ReadRecord& last = reads_.of(pdu);
  if (!last.took || owed_.count(now) > 0) return std::nullopt;
  const Duration after = std::max(*overdue, overdue_for(*last.took));
  return after < full ? std::optional(after) : std::nullopt;
}

Duration Device::likely_round_trip(Bytes pdu) const {
  const Pace::Times times = pace_.times();
  const Duration own = reads_.of(pdu).took.value_or(times.median);
  return wire_time(pdu.size()) + std::min({own, times.median, times.latest}) +
         wire_time(predicted_reply_length(pdu).value_or(0));
}

bool Device::may_prove_quick(Bytes pdu, Time now) {
  if (reads_.of(pdu).last_tried == long_ago) reads_.tried(pdu, now);  // its wait begins
  return std::min(reads_.of(pdu).last_tried, health_.last_heard()) < now - between_chances;
}

/// A live device's other reads may have to wait for the reply that a probe leaves owed.
Duration Device::cost_of_probe(Bytes pdu) const {
  const Duration own = settings_.response_timeout;
  if (health_.is_offline() || framing_ == Framing::mbap) return own;
  if (!can_ask_again(pdu)) return own + settings_.effective_late_reply_window();
  // To count its way out of doubt takes some fifteen tries.
  const Duration counting = 15 * std::max(pace_.times().median, settings_.min_interval);
  return own + (markers_.was_any_answered() && !goes_by_time_
                    ? Duration{}
                    : std::min(counting, debt_lifetime()));
}

/// The gateway's own reads are not asked again, so they wait for all doubt to end. And a silent
/// device would only have to be asked twice.
bool Device::may_widen(Bytes pdu, Time now) const {
  return has_just_answered() && owed_.count(now) == 0 && reads_.of(pdu).misses == 0;
}

/// One that has not been asked yet is taken to.
bool Device::has_just_answered() const {
  return health_.state().value_or(DeviceState::up) == DeviceState::up && first_silence_ == never;
}

ReadCosts Device::read_costs(Time now) const {
  constexpr std::size_t request = 5;
  constexpr std::size_t empty_reply = 2;
  const ReadTimes& times = values_.times();
  const Duration fixed = wire_time(request) + times.for_any_read(now) + wire_time(empty_reply);
  return {std::max<Duration>(fixed, 100us),
          wire_time(empty_reply + 1) - wire_time(empty_reply) + times.per_byte(now)};
}

Values::Refresh Device::next_refresh(Time now) {
  if (!settings_.is_refreshed() || !has_just_answered()) return {};
  Values::Refresh next = values_.next_refresh(read_costs(now), now);
  next.due = std::max({next.due, interval_ends(), owed_.latest(&Debt::forgotten_at)});
  return next;
}

Duration Device::debt_lifetime() const {
  const Duration usual = std::max(reply_owed_for, timeouts().full);
  const Duration set = settings_.late_reply_window.value_or(usual);
  // To forget early saves a device that answers markers no more than one of them.
  const bool has_none =
      !settings_.has_markers() || (goes_by_time_ && markers_.is_loopback_ignored());
  return has_none ? set : std::max(set, usual);
}

/// For one frame and the silence before it.
Duration Device::wire_time(std::size_t pdu_size) const {
  if (framing_ == Framing::mbap) return {};
  return settings_.wire.t35() + settings_.wire.time_of(frame_size(framing_, pdu_size));
}

}  // namespace rtugate
