#include "gateway/core/device/device.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "common/modbus/functions.hpp"
#include "gateway/core/device/failure_budget.hpp"
#include "gateway/core/device/likeness.hpp"

namespace rtugate {
namespace {

using Whose = OwedReplies::Whose;

/// For how long a reply is counted on after its timeout, unless the window is set.
constexpr Duration default_memory = 10s;
/// A read that takes longer than this to ask again would outlast its master.
constexpr Duration longest_round = 3s;
constexpr Duration longest_offbeat = 100ms;
constexpr std::size_t replies_to_go_by = 8;
/// The values of the first few replies often end a doubt.
constexpr int replies_worth_trying = 12;
/// After a failed merge its reads go alone for this long, and eight times as long after each more.
constexpr Duration first_merge_pause = 5s;
constexpr Duration last_merge_pause = 10min;

/// What decides whether a device hears a request, and whether its reply is taken.
auto way_of_speaking(const DeviceSettings& settings) {
  return std::tie(settings.wire, settings.gap, settings.response_timeout, settings.timeout_rule,
                  settings.frame_silence, settings.swapped_crc);
}

/// A reply, and the listening after it.
Duration round_for(Duration reply) { return reply * 9 / 4; }

Duration overdue_for(Duration slowest) {
  return std::chrono::ceil<std::chrono::milliseconds>(2 * slowest + 20ms);
}

}  // namespace

void Device::configure(const LineSettings& line, Address address) {
  const DeviceSettings& settings = line.device(address);
  if (last_asked_ == long_ago || way_of_speaking(settings) != way_of_speaking(settings_) ||
      line.framing != framing_ || line.direction != direction_) {
    pace_ = Pace(settings.response_timeout);
    reads_.clear();
    health_.start_afresh();
    catching_up_until_ = long_ago;
  }
  settings_ = settings;
  framing_ = line.framing;
  direction_ = line.direction;
  is_far_ = line.tcp.has_value();
  health_.set_offline_after(settings.offline_after);
}

bool Device::can_ask_again(Bytes pdu) const {
  return settings_.error_retries > 0 && is_read(pdu) && max_read_count(pdu[0]) > 0;
}

Time Device::clear_at(Bytes pdu, std::uint64_t request_id) const {
  if (framing_ == Framing::mbap || owed_.all().empty()) return long_ago;
  const Time repeats_wait =
      is_read(pdu) ? std::min(outwaited_until_, owed_.memory_of(pdu)) : long_ago;
  return std::max(rivals_gone_at(pdu, request_id), repeats_wait);
}

void Device::note_waiting(Bytes pdu, std::uint64_t request_id) {
  if (framing_ == Framing::mbap || owed_.all().empty() || !is_read(pdu)) return;
  outwaited_until_ = std::max(outwaited_until_, rivals_gone_at(pdu, request_id));
}

Time Device::rivals_gone_at(Bytes pdu, std::uint64_t request_id) const {
  const Transmission request{.pdu = Pdu(pdu), .request_id = request_id};
  if (!can_ask_again(pdu)) return owed_.window_of_rivals(request);
  if (!counting_takes_too_long()) return long_ago;
  const auto known = reads_.of(pdu).last_reply.length;
  return owed_.memory_of_rivals(request, known ? known : predicted_reply_length(pdu));
}

/// Then it is quicker to send nothing that could be confused until the debts are forgotten.
bool Device::counting_takes_too_long() const {
  return is_too_slow_to_count() ||
         (doubt_.replies() >= replies_worth_trying &&
          doubt_.signs_wanted() * round_for(pace_.times().median) > memory());
}

bool Device::is_too_slow_to_count() const {
  return round_for(pace_.times().median) > longest_round;
}

Time Device::rested_at(Bytes pdu, Time received) const {
  const Time interval_ends = last_asked_ + settings_.min_interval;
  if (owed_.all().empty() || !is_read(pdu)) return interval_ends;
  Time pause_ends = last_reply_ + doubt_.pause() * listening_time_;
  if (doubt_.signs() > 0) {
    // Some of it follows the request's arrival, so that a master's own rhythm cannot fake the
    // signs.
    const Duration offbeat = doubt_.pause() * std::min(listening_time_, longest_offbeat);
    pause_ends = std::max(pause_ends, received + offbeat);
  }
  return std::max(
      {interval_ends, catching_up_until_, std::min(pause_ends, owed_.memory_of_function(pdu[0]))});
}

Time Device::maybe_busy_until(Time now) const {
  return owed_.count(now) > 0 ? hiccup_until_ : long_ago;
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

Duration Device::timeout_of(Bytes pdu) const {
  return is_expected_to_fail(pdu) ? probe_timeout() : timeout();
}

/// A rare slow reply is not worth waiting for where none at all is expected.
Duration Device::probe_timeout() const {
  return std::clamp(pace_.times().usual * 3 / 2, settings_.response_timeout, timeout());
}

std::optional<Duration> Device::overdue_after(Bytes pdu, Time now) const {
  const auto [full, overdue] = timeouts();
  if (!overdue || !can_ask_again(pdu) || health_.state() != DeviceState::up) return std::nullopt;
  const LastReply& last = reads_.of(pdu).last_reply;
  if (!last.took || owed_.count(now) > 0) return std::nullopt;
  // An adapter may deliver the reply in one piece.
  const Duration after =
      std::max(*overdue, overdue_for(*last.took)) + wire_time(last.length.value_or(Pdu::capacity));
  return after < full ? std::optional(after) : std::nullopt;
}

Duration Device::usual_round_trip(Bytes pdu) const {
  return wire_time(pdu.size()) + pace_.times().median +
         wire_time(predicted_reply_length(pdu).value_or(0));
}

bool Device::may_be_probed(Bytes pdu, Time now) const {
  if (clear_at(pdu, 0) > now) return false;  // its master would wait for a probable failure
  if (health_.state() == DeviceState::offline) return true;
  // A live device's other reads lose the wait for the reply that a probe leaves owed, too.
  Duration cost = probe_timeout();
  if (!can_ask_again(pdu)) {
    cost += window_after(probe_timeout());
  } else if (counting_takes_too_long()) {
    cost += memory();
  }
  return now >= health_.last_failed_probe() + FailureBudget::rest_per_probe * cost;
}

bool Device::may_merge(Bytes pdu, Time now) const {
  // A merged read is not asked again, and a silent device would only have to be asked twice.
  const ReadRecord& record = reads_.of(pdu);
  return health_.state().value_or(DeviceState::up) == DeviceState::up && owed_.count(now) == 0 &&
         now >= record.unmerged_until && record.misses == 0;
}

void Device::sent(const Transmission& transmission) {
  last_asked_ = transmission.started;
  request_ended_ = transmission.ended;
  if (transmission.is_broadcast) return;
  if (owed_.count(transmission.started) == 0) {
    doubt_ = {};
    outwaited_until_ = long_ago;
  }
  const Bytes pdu = transmission.pdu;
  owed_.open(transmission, reads_.of(pdu).last_reply, can_ask_again(pdu));
}

std::optional<Device::Verdict> Device::hear(const Reply& reply) {
  const auto settlement = owed_.settle(reply);
  if (!settlement) return std::nullopt;
  const OwedReplies::Debt& debt = settlement->debt;
  const Whose whose = settlement->whose;
  const Time now = reply.ended;
  const std::size_t spares = owed_.count(now) + (whose != Whose::earlier && !debt.is_open ? 1 : 0);
  weigh(reply, *settlement, spares);
  if (settlement->is_unambiguous && is_read(debt.transmission.pdu)) remember(reply, debt);
  health_.heard(now);
  last_reply_ = now;
  first_silence_ = never;
  hiccup_until_ = catching_up_until_ = long_ago;

  listening_time_ = {};
  if (spares > 0 && framing_ != Framing::mbap) {
    // After a reply that was not prompt, the next may not be either. And a device with a backlog
    // works through each pause, so it takes longer than it seems.
    const Pace::Times times = pace_.times();
    const bool is_slow = doubt_.signs() == 0 || is_too_slow_to_count();
    const Duration next = is_slow ? times.on_a_bad_day + times.median / 4 : times.usual;
    listening_time_ =
        std::max(next, owed_.slowest(now)) * 5 / 4 + 15ms + wire_time(reply.pdu.size());
  }
  // A device that buffers requests starts on the next only now.
  owed_.keep_at_least_until(now + timeout() + memory(), now);
  if (doubt_.is_over()) {
    owed_.keep_at_most_until(now + listening_time_);
  } else if (settlement->has_outwaited_all && spares > 0 && doubt_.signs() > 0) {
    // Such requests cannot gather more signs without waiting for the window each time.
    owed_.keep_at_most_until(now + listening_time_, debt.transmission.pdu[0]);
  }
  return Verdict{whose, debt.transmission, settlement->is_unambiguous, listening_time_,
                 doubt_.signs() <= 1};
}

/// Learns from a reply how quick the device is, and whether it may be behind.
void Device::weigh(const Reply& reply, const OwedReplies::Settlement& settlement,
                   std::size_t spares) {
  const OwedReplies::Debt& debt = settlement.debt;
  const bool follows_silence = first_silence_ != never;
  const auto since = [&](Time a, Time b) {
    return std::max(reply.began - std::max(a, b), Duration{});
  };
  const Lateness if_late{
      since(last_reply_, settlement.newest_earlier_ended),
      since(follows_silence ? first_silence_ : last_reply_, debt.transmission.ended)};
  if (settlement.whose == Whose::earlier) {
    was_late(if_late);
    doubt_.slow_reply();
    return;
  }

  // A second reply in one turn shows what the first was.
  if (doubtful_reply_) was_late(*std::exchange(doubtful_reply_, std::nullopt));
  if (settlement.whose == Whose::doubtful) doubtful_reply_ = if_late;
  const bool is_second_of_its_turn = last_reply_ > last_asked_;
  const Duration took = std::max(reply.began - request_ended_, Duration{});
  const LastReply& own = debt.is_open ? debt.before : owed_.all().back().before;
  const Duration usual =
      pace_.replies() == 0 ? took : std::max(pace_.times().usual, own.took.value_or(Duration{}));
  debt.is_open ? pace_.answered(took)
               : pace_.answered_perhaps(took, follows_silence ? if_late.at_most : Duration{});

  const Digest values = digest_of(reply.pdu);
  if (is_second_of_its_turn || took > usual * 9 / 8 + 8ms) {
    doubt_.slow_reply();
  } else if (settlement.whose == Whose::doubtful) {
    doubt_.prompt_but_doubtful(values, debt.before.values.value_or(values) != values);
  } else {
    doubt_.prompt_and_sure(values, own.values.value_or(values) == values, spares);
  }
  if (is_too_slow_to_count()) doubt_.do_without_pauses();
  if (doubt_.replies_follow_requests()) pace_.clear_of_suspicion();
}

void Device::was_late(const Lateness& lateness) {
  pace_.answered_late(lateness.at_least, lateness.at_most);
  reads_.forget_misses();  // they say more about the device than about its reads
}

void Device::remember(const Reply& reply, const OwedReplies::Debt& debt) {
  const Bytes read = debt.transmission.pdu;
  ReadRecord& record = reads_.tried(read, reply.ended);
  record.misses = 0;
  if (reply.is_damaged) return;
  LastReply& last = record.last_reply;
  last.values = digest_of(reply.pdu);
  if (debt.is_open || doubt_.replies_follow_requests()) {
    last.took = std::max(reply.began - request_ended_, Duration{});
  }
  if (!is_exception(reply.pdu)) {
    last.length = reply.pdu.size();
    if (!is_steady_length(read, reply.pdu.size())) last.length.reset();
  }
  owed_.note_reply(read, last);
}

void Device::ended(const Transmission& transmission, Outcome outcome, bool was_heard, Time now) {
  if (transmission.is_broadcast) return;
  const Bytes pdu = transmission.pdu;
  const Time due = std::max(now, transmission.ended + timeout_of(pdu));
  const Time window_ends = due + window_after(timeout_of(pdu));
  owed_.close(window_ends, due + memory());
  doubtful_reply_.reset();
  if (was_heard) health_.heard(now);
  if (was_heard || outcome == Outcome::interrupted) return;

  first_silence_ = std::min(first_silence_, transmission.ended);
  doubt_.silence();
  if (transmission.overdue_after) return;
  if (health_.state() == DeviceState::up || settings_.late_reply_window)
    hiccup_until_ = window_ends;
  health_.stayed_silent(is_read(pdu) ? &reads_.tried(pdu, now) : nullptr, now);
  pace_.stayed_silent(now);
  if (health_.state() == DeviceState::offline) pace_.forget_lateness();
  catching_up_until_ = transmission.ended + std::min(pace_.time_to_catch_up(), memory());
}

Duration Device::probe_failed(Duration took, Time now) {
  health_.probe_failed(now);
  const Duration stretch = probe_timeout() - settings_.response_timeout;
  return std::max(took - stretch, std::min(took, settings_.response_timeout));
}

void Device::merge_ended(Bytes pdu, bool has_worked, Time now) {
  ReadRecord& record = reads_.tried(pdu, now);
  record.failed_merges = has_worked ? 0 : std::min(record.failed_merges + 1, 4);
  if (has_worked) return;
  const Duration pause = first_merge_pause * (1 << 3 * (record.failed_merges - 1));
  record.unmerged_until = now + std::min(pause, last_merge_pause);
}

void Device::note_write() {
  owed_.note_write();
  reads_.forget_values();
}

void Device::port_reopened(Time since, Time now) {
  if (framing_ == Framing::mbap) {
    owed_.clear();
  } else if (is_far_) {
    owed_.stand_still(since, now);  // a serial server may have kept a reply for the next connection
  }
}

Duration Device::window_after(Duration timeout) const {
  return settings_.late_reply_window.value_or(
      std::max(settings_.effective_late_reply_window(), timeout));
}

Duration Device::memory() const {
  return settings_.late_reply_window.value_or(std::max(default_memory, timeout()));
}

/// For one frame and the silence before it.
Duration Device::wire_time(std::size_t pdu_size) const {
  if (framing_ == Framing::mbap) return {};
  const std::size_t bytes = pdu_size + rtu_overhead;
  return settings_.wire.t35() +
         settings_.wire.time_of(framing_ == Framing::ascii ? 2 * bytes + 1 : bytes);
}

}  // namespace rtugate
