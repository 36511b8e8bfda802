#include "gateway/core/device/timing.hpp"

#include <algorithm>

#include "common/modbus/functions.hpp"

namespace rtugate {
namespace {

/// Before "auto" finds any read overdue.
constexpr std::size_t replies_to_go_by = 8;

Duration overdue_for(Duration slowest) {
  return std::chrono::ceil<std::chrono::milliseconds>(2 * slowest + 20ms);
}

}  // namespace

Timeouts Timing::timeouts() const {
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
Duration Timing::timeout_of(const Transmission& transmission) const {
  const Duration full = transmission.overdue_after.value_or(full_timeout_of(transmission.pdu));
  if (transmission.purpose != Purpose::marker || pace_.replies() == 0) return full;
  return std::min(full, overdue_for(pace_.times().slowest));
}

Duration Timing::full_timeout_of(Bytes pdu) const {
  // A late reply to a probe shows just as well that the read is answered.
  if (settings_.timeout_rule == TimeoutRule::fixed || facts_.is_expected_to_fail(pdu)) {
    return settings_.response_timeout;
  }
  const Duration needs = facts_.health.is_offline() ? Duration{} : facts_.reads.of(pdu).needs;
  return std::max(pace_.next_timeout(), pace_.timeout_for(needs));
}

std::optional<Duration> Timing::overdue_after(Bytes pdu) const {
  const auto [full, overdue] = timeouts();
  if (!overdue || !facts_.can_ask_again(pdu) || facts_.health.state() != DeviceState::up)
    return std::nullopt;
  const ReadRecord& last = facts_.reads.of(pdu);
  if (!last.took) return std::nullopt;
  const Duration after = std::max(*overdue, overdue_for(*last.took));
  return after < full ? std::optional(after) : std::nullopt;
}

bool Timing::is_always_late() const {
  const bool is_fixed = settings_.timeout_rule == TimeoutRule::fixed;
  return pace_.times().median > (is_fixed ? settings_.response_timeout : Pace::longest_timeout);
}

Duration Timing::likely_round_trip(Bytes pdu) const {
  const Pace::Times times = pace_.times();
  const Duration own = facts_.reads.of(pdu).took.value_or(times.median);
  return wire_time(pdu.size()) + std::min({own, times.median, times.latest}) +
         wire_time(predicted_reply_length(pdu).value_or(0));
}

ReadCosts Timing::read_costs(Time now) const {
  constexpr std::size_t request = 5;
  constexpr std::size_t empty_reply = 2;
  const Duration fixed =
      wire_time(request) + read_times_.for_any_read(now) + wire_time(empty_reply);
  return {std::max<Duration>(fixed, 100us),
          wire_time(empty_reply + 1) - wire_time(empty_reply) + read_times_.per_byte(now)};
}

Duration Timing::wire_time(std::size_t pdu_size) const {
  if (facts_.framing == Framing::mbap) return {};
  return settings_.wire.t35() + settings_.wire.time_of(frame_size(facts_.framing, pdu_size));
}

Timing::Measured Timing::measure(const Reply& reply, const OwedReplies::Settlement& settlement) {
  const Transmission& oldest = settlement.oldest.transmission;
  const Transmission& newest = settlement.newest.transmission;
  // A device that buffers requests starts on one after its last reply. One that is deaf while it
  // works has heard only the first since then.
  const auto since = [&](Time time) {
    return std::max(reply.began - std::max(time, facts_.last_reply), Duration{});
  };
  const Duration at_least = since(newest.ended);
  const bool is_sure = oldest.started == newest.started ||
                       (settlement.is_a_markers() && oldest.purpose != Purpose::marker);
  const Duration at_most =
      is_sure ? at_least : since(std::clamp(facts_.first_silence, oldest.ended, newest.ended));
  const bool is_late =
      settlement.whose == OwedReplies::Whose::earlier || facts_.last_reply > facts_.last_asked;
  const Duration took_before = facts_.reads.of(newest.pdu).took.value_or(Duration{});
  const bool is_prompt = !is_late && pace_.is_prompt(at_least, took_before);
  if (is_late) pace_.confirm_guess();
  pace_.answered(at_least, is_sure ? std::nullopt : std::optional(at_most), reply.ended);
  return {at_most, is_late, is_prompt};
}

void Timing::note_read(const Transmission& read, Duration took, Time now) {
  const auto block = settings_.cache > Duration{} ? shareable_block(read.pdu) : std::nullopt;
  if (!block || is_check(read.purpose)) return;
  const std::size_t bytes = data_bytes(block->table, block->count);
  read.purpose == Purpose::as_asked ? read_times_.note_plain(bytes, took)
                                    : read_times_.note_long(bytes, took, now);
}

void Timing::start_afresh() {
  pace_ = Pace(settings_.response_timeout);
  read_times_ = {};
}

}  // namespace rtugate
