#include "gateway/monitor/advice/diagnosis.hpp"

#include <algorithm>

#include "common/modbus/functions.hpp"
#include "gateway/core/device/likeness.hpp"
#include "gateway/core/device/pace.hpp"

namespace rtugate {

void Diagnosis::observe(const WireBytes& bytes, const LineSettings& line, Echo echo) {
  if (bytes.direction == WireBytes::Direction::sent) trace_.begin(bytes.bytes);
  if (bytes.direction == WireBytes::Direction::received && bytes.discarded != Discard::echo) {
    trouble_.heard_bytes();
    evidence.rule_out(Symptom::silent_line, Observation::whole_line);
  }
  if (!bytes.discarded) return;
  if (bytes.discarded != Discard::echo) trace_.keep(bytes.bytes);
  if (line.transport.is_remote() && trace_.shows_telnet()) {
    has_seen_telnet_ = true;
    evidence.seen(Symptom::telnet, Observation::whole_line, {}, line, bytes.at);
  }
  const Address address = bytes.address.value_or(Address{});
  switch (*bytes.discarded) {
    case Discard::noise:
    case Discard::damaged:
    case Discard::swapped_crc:
      trace_.add_bad_bytes(bytes, line, echo);
      break;
    case Discard::echo:
      trace_.faults.echo = true;
      break;
    case Discard::late:
      histories_[address].add_late();
      trouble_.heard_late(address, bytes.at);
      judge_lateness(address, bytes.lateness.value(), line, bytes.at);
      break;
    case Discard::doubtful:
      if (bytes.address != bytes.asked) break;
      trace_.faults.doubtful = true;
      if (histories_[address].add_doubtful(bytes.lateness))
        judge_lateness(address, *bytes.lateness, line, bytes.at);
      break;
    case Discard::other_master:
    case Discard::other_address:
    case Discard::mismatch:
    case Discard::unasked:
    case Discard::unknown_id:
      judge_frame(bytes, line);
      break;
  }
}

/// For a good frame that the line has found no request for.
void Diagnosis::judge_frame(const WireBytes& bytes, const LineSettings& line) {
  const Discard reason = *bytes.discarded;
  const Address address = *bytes.address;
  const Time now = bytes.at;
  const bool is_bus = line.framing != Framing::mbap;
  if (reason == Discard::other_master && is_bus) {
    evidence.seen(Symptom::second_master, Observation::whole_line, {}, line, now);
    other_master_heard_at_ = now;
  }
  if (now - other_master_heard_at_ < 1min) return;  // it may be the answer to that one

  const auto content = content_of(bytes.bytes, line);
  if (!content || past_.is_copy(*content)) return;
  const auto& [pdu, id] = *content;
  const auto asked = bytes.asked ? content_of(trace_.sent, line) : std::nullopt;
  const auto see_lateness = [&](const PastRequests::Missed& missed, Symptom symptom) {
    reads_[missed.address].forget_misses();
    trouble_.heard_late(missed.address, now);
    evidence.seen(symptom, number(missed.address), {in_milliseconds(now - missed.at)}, line, now);
  };
  if (const auto own = id ? past_.take_missed(*id) : std::nullopt) {
    return see_lateness(*own, Symptom::late_replies);
  }
  const bool lacks_only_its_id = id && asked && function_answered(pdu) == asked->pdu[0];
  if (!lacks_only_its_id && past_.is_second_reply(address, pdu, now)) {
    // On a network, it is the network that has made the copy.
    if (is_bus) evidence.seen(Symptom::shared_address, number(address), {1}, line, now);
    return;
  }
  if (const auto missed = past_.take_missed(is_bus ? bytes.address : std::nullopt, pdu, now)) {
    return see_lateness(*missed, id ? Symptom::transaction_ids : Symptom::late_replies);
  }
  // What is odd about it shows once it comes in time.
  const bool may_be_late_and_odd =
      is_bus && !asked &&
      (histories_.contains(address) ? !is_read(pdu) : !is_heard_apart(address, now));
  if (const auto missed =
          may_be_late_and_odd ? past_.take_missed_oddly(address, pdu, now) : std::nullopt) {
    return see_lateness(*missed, Symptom::late_replies);
  }
  // A vendor's own frames could never pass for the reply to a standard request.
  const auto function = function_answered(pdu);
  if ((!asked || trace_.stray) && !function_name(function).empty()) heard_apart_at_[address] = now;
  if (lacks_only_its_id || (asked && reason != Discard::unasked && reason != Discard::unknown_id)) {
    trace_.stray = {reason, address, pdu};
  } else {
    evidence.seen(Symptom::unasked_frames, number(address), {.bytes = pdu}, line, now);
  }
}

void Diagnosis::observe(const Transaction& transaction, const LineSettings& line, Echo echo) {
  const bool saturated = is_saturated(transaction);
  if (transaction.outcome == Outcome::broadcast || transaction.outcome == Outcome::interrupted) {
    return;
  }
  const Address address = transaction.address;
  const bool answered = is_answer(transaction.outcome);
  // No setting is needed for such a read's failure: the line makes the next ones shorter.
  const bool is_own =
      transaction.purpose != Purpose::as_asked && transaction.purpose != Purpose::probe;
  evidence.rule_out(Symptom::closes_early, Observation::whole_line);
  // The first of two replies was a late one.
  if (answered && trace_.faults.doubtful) trouble_.heard_late(address, transaction.ended);
  if (!is_own && judge_plain_cause(transaction, line)) return;
  if (!is_own && transaction.outcome != Outcome::doubtful) judge_line(transaction, line);
  if (transaction.purpose == Purpose::marker && answered) {
    // It shows that the device is there, and nothing about how it answers its masters.
    judge_reads(transaction, line);
  } else if (transaction.outcome != Outcome::doubtful && !transaction.was_overdue &&
             (answered || !is_own)) {
    judge_damaged_reads(transaction, line);
    judge_transaction(transaction, line, echo, saturated);
    judge_stray(transaction, line);
    judge_reads(transaction, line);
    judge_cycle(transaction, line);
    const bool has_broken_stream = line.framing == Framing::mbap && trace_.faults.noise > 0;
    if (answered || !(trace_.is_explained() || has_broken_stream)) judge_history(transaction, line);
  }
  if (answered) {
    usual_noise_ = trace_.faults.noise;
    evidence.answered_in(number(address), transaction.ended - transaction.started);
    judge_deadlines(transaction, line);
    heard_apart_at_[address] = transaction.ended;
    const auto sent =
        line.replies_name_their_request() ? content_of(trace_.sent, line) : std::nullopt;
    past_.answered(transaction, sent ? sent->id : std::nullopt);
  } else if (met_silence(transaction)) {
    if (const auto sent = content_of(trace_.sent, line)) past_.met_silence(transaction, *sent);
  }
  if (met_silence(transaction)) {
    // What answers in a device's place does so every time.
    silent_last_time_.insert(address);
    evidence.rule_out(Symptom::other_address, number(address));
  } else {
    silent_last_time_.erase(address);
  }
  last_asked_ = address;
  last_was_answered_ = answered;
}

void Diagnosis::master_gave_up(Address address, Duration waited, const LineSettings& line,
                               Time now) {
  Patience& patience = patience_[address];
  if (!patience.add(waited, now)) return;
  evidence.seen(Symptom::impatient_master, number(address), {in_milliseconds(patience.usual())},
                line, now);
}

void Diagnosis::serial_master_gave_up(Address address, const MissedTurn& turn, bool is_up,
                                      const LineSettings& line, Time now) {
  if (trouble_.is_absent(address)) return;
  if (!trouble_.absent_since(now - line.queue_timeout).empty()) {
    const auto absent = trouble_.absent_since(now - Evidence::lifetime);
    evidence.seen(Symptom::absent_addresses, Observation::whole_line,
                  {.bytes = absent, .listener = turn.listener}, line, now);
  } else if (turn.is_too_late && is_up) {
    evidence.seen(
        turn.can_be_refreshed ? Symptom::serial_read_too_late : Symptom::serial_write_too_late,
        number(address), {.detail = in_milliseconds(turn.waited), .listener = turn.listener}, line,
        now);
  }
}

/// It is much if it is a tenth of a minute, or three requests in one.
void Diagnosis::counting_has_cost(Address address, std::optional<Duration> lost,
                                  const LineSettings& line, Time now) {
  constexpr Duration much = 6s;
  auto& [cost, since] = counting_costs_[address];
  if (now - since > 1min) std::tie(cost, since) = std::pair(Duration{}, now);
  cost += lost.value_or(much / 3);
  if (cost >= much) evidence.seen(Symptom::no_marker, number(address), {}, line, now);
}

/// True for a transaction that such a cause explains, and that so says nothing about anything else.
bool Diagnosis::judge_plain_cause(const Transaction& transaction, const LineSettings& line) {
  const Bytes request = transaction.request;
  const auto see = [&](Symptom symptom, int subject, const Sighting& sighting) {
    evidence.seen(symptom, subject, sighting, line, transaction.ended);
    return true;
  };
  const int most = is_read(request) && is_well_formed(request) ? max_read_count(request[0]) : 0;
  if (most > 0 && word_at(request, 3) > most && transaction.outcome != Outcome::ok) {
    return see(Symptom::long_read, number(transaction.address),
               {static_cast<double>(word_at(request, 3)), request});
  }
  const bool has_sent_ff = std::ranges::count(trace_.sent, 0xFF) > 0;
  if (is_answer(transaction.outcome)) {
    if (has_sent_ff && std::exchange(has_seen_telnet_, false))
      evidence.rule_out(Symptom::telnet, Observation::whole_line);
    return false;
  }
  const bool believes_lengths = line.framing == Framing::mbap && line.lengths == Lengths::checked;
  if (const auto length = believes_lengths ? trace_.wrong_length() : std::nullopt) {
    return see(Symptom::wrong_length, Observation::whole_line, {static_cast<double>(*length)});
  }
  return has_seen_telnet_ && has_sent_ff && see(Symptom::telnet, Observation::whole_line, {});
}

void Diagnosis::judge_line(const Transaction& transaction, const LineSettings& line) {
  using Fate = LineTrouble::Fate;
  const Address address = transaction.address;
  const Time now = transaction.ended;
  const bool answered = is_answer(transaction.outcome);
  // Many devices are silent on a read that they do not know.
  const DeviceHistory& history = histories_[address];
  const bool was_to_be_expected = reads_[address].was_ever_answered(transaction.request) &&
                                  !trace_.is_explained() && !history.fails_only_after_neighbour();
  Fate fate = was_to_be_expected ? Fate::lost : Fate::other_failure;
  if (trace_.faults.damaged) fate = Fate::damaged;
  trouble_.add(address, answered ? Fate::answered : fate, now);
  if (!answered && trace_.discarded.empty()) {
    const bool is_for_serial_master =
        !transaction.requests.empty() &&
        transaction.requests.front()->master->identity().serial_listener;
    trouble_.met_silence(address, is_for_serial_master, now);
    if (trouble_.is_silent(now))
      evidence.seen(Symptom::silent_line, Observation::whole_line, {}, line, now);
  }
  const int disturbed = answered ? 0 : trouble_.disturbed_devices(now);
  if (answered) {
    evidence.not_seen(Symptom::disturbed_line, Observation::whole_line, transaction.request);
  } else if (disturbed > 0 && fate != Fate::other_failure && !trouble_.is_absent(address)) {
    evidence.seen(Symptom::disturbed_line, Observation::whole_line,
                  {static_cast<double>(disturbed)}, line, now);
  }
}

/// For a transaction that was answered.
void Diagnosis::judge_deadlines(const Transaction& transaction, const LineSettings& line) {
  const int address = number(transaction.address);
  for (const Request* request : transaction.requests) {
    const Time deadline = request->demand->answer_by;
    if (deadline <= transaction.ended) {
      evidence.seen(Symptom::short_deadline, address,
                    {in_milliseconds(deadline - request->received)}, line, transaction.ended);
    } else if (deadline != never) {
      evidence.not_seen(Symptom::short_deadline, address, transaction.request);
    }
  }
}

void Diagnosis::judge_lateness(Address address, Duration time, const LineSettings& line, Time now) {
  evidence.answered_in(number(address), time);
  reads_[address].forget_misses();
  const bool stretches = line.device(address).timeout_rule != TimeoutRule::fixed;
  if (stretches && time <= Pace::longest_timeout) return;  // the line cures that by itself
  evidence.seen(Symptom::late_replies, number(address), {in_milliseconds(time)}, line, now);
}

void Diagnosis::judge_transaction(const Transaction& transaction, const LineSettings& line,
                                  Echo echo, bool saturated) {
  const int address = number(transaction.address);
  const bool answered = is_answer(transaction.outcome);
  const TransactionTrace::Faults& seen = trace_.faults;
  const auto judge = [&](Symptom symptom, bool shows, bool is_absent, int subject,
                         const Sighting& sighting = {}) {
    if (shows) {
      evidence.seen(symptom, subject, sighting, line, transaction.ended);
    } else if (is_absent) {
      evidence.not_seen(symptom, subject, transaction.request);
    }
  };
  const bool has_zeros = line.framing != Framing::mbap && seen.noise > 0 && seen.only_zeros;
  const bool could_share = transaction.equal_reads_left_waiting > 0 &&
                           line.device(transaction.address).share_reads == ShareReads::off;
  // The copy of a single write is known to be echo only if the acknowledgement comes too.
  const bool unexpected_copy = seen.echo && line.echo != Echo::yes;
  const bool surely_echo = unexpected_copy && (answered || trace_.had_frame() || echo == Echo::yes);

  const bool was_skipped_as_greeting = line.framing == Framing::mbap && seen.noise >= min_rtu_frame;
  judge(Symptom::swapped_crc, seen.swapped_crc, answered, address);
  judge(Symptom::garbage, !answered && brought_garbage(), !was_skipped_as_greeting, address,
        {.detail = seen.only_zeros ? 1.0 : 0.0, .bytes = trace_.first_noise});
  const bool is_its_own =
      !answered && trouble_.is_alone_in_failing(transaction.address, transaction.ended);
  judge(Symptom::cut_off, is_its_own && seen.cut_off_after > 0, answered, address,
        {static_cast<double>(seen.cut_off_after)});
  const bool is_the_reads_fault = damaged_reads_[transaction.address].explains_last_silence();
  judge(Symptom::shared_address, is_its_own && seen.damaged && !is_the_reads_fault, answered,
        address, {is_its_own && trouble_.mostly_fails(transaction.address) ? 1.0 : 0.0});
  judge(Symptom::leading_zeros, answered && has_zeros, answered, address);
  judge(Symptom::equal_reads, answered && saturated && could_share, true, address);
  judge(Symptom::echo, surely_echo, true, Observation::whole_line);
  judge(Symptom::instant_copy, unexpected_copy && !surely_echo, true, address);
  judge(Symptom::second_master, false, true, Observation::whole_line);

  judge(Symptom::other_address, false, true, address);
  judge(Symptom::stranger_in_turn, false, true, address);
  for (const Symptom symptom :
       {Symptom::late_replies, Symptom::impatient_master, Symptom::new_address, Symptom::odd_reply,
        Symptom::odd_acknowledgement, Symptom::transaction_ids}) {
    judge(symptom, false, answered, address);
  }
}

/// Only the end of a transaction shows whether a frame came in place of its reply, or beside it.
void Diagnosis::judge_stray(const Transaction& transaction, const LineSettings& line) {
  if (!trace_.stray) return;
  const auto& [reason, from, pdu] = *trace_.stray;
  const Bytes request = transaction.request;
  const int asked = number(transaction.address);
  const auto see = [&](Symptom symptom, int subject, const Sighting& sighting) {
    evidence.seen(symptom, subject, sighting, line, transaction.ended);
  };
  if (is_answer(transaction.outcome)) {
    heard_apart_at_[from] = transaction.ended;
    if (reason != Discard::unknown_id) see(Symptom::unasked_frames, number(from), {.bytes = pdu});
  } else if (reason == Discard::unknown_id) {
    see(Symptom::transaction_ids, asked, {});
  } else if (reason != Discard::other_address) {
    const bool would_pass = is_plain_write(request) && pdu[0] == request[0] && !is_request(pdu);
    see(would_pass ? Symptom::odd_acknowledgement : Symptom::odd_reply, asked, {0, request, pdu});
  } else if (const double other = number(from);
             writes_address(request, from) && is_full_reply(request, pdu)) {
    see(Symptom::new_address, asked, {other, request});
  } else {
    // With `reply_address`, a frame that is not the device's would become a wrong value.
    const bool is_doubtful = is_heard_apart(from, transaction.ended) ||
                             silent_last_time_.contains(transaction.address) ||
                             past_.suits_another_than(transaction.address, pdu, transaction.ended);
    see(is_doubtful ? Symptom::stranger_in_turn : Symptom::other_address, asked, {other});
    evidence.rule_out(is_doubtful ? Symptom::other_address : Symptom::stranger_in_turn, asked);
    evidence.rule_out(Symptom::new_address, asked);  // it still hears its old address
  }
}

bool Diagnosis::is_heard_apart(Address address, Time now) const {
  const auto found = heard_apart_at_.find(address);
  return found != heard_apart_at_.end() && now - found->second < 1min;
}

void Diagnosis::judge_reads(const Transaction& transaction, const LineSettings& line) {
  const int address = number(transaction.address);
  UnansweredReads& reads = reads_[transaction.address];
  if (met_silence(transaction)) {
    const bool follows_own_reply =
        last_was_answered_ && last_asked_ == transaction.address && transaction.silence_before < 1s;
    reads.failed(transaction.request, follows_own_reply, transaction.ended);
  }
  if (!is_answer(transaction.outcome)) return;
  if (trace_.faults.doubtful) reads.forget_misses();  // the first of two replies was a late one
  const bool has_missed = reads.answered(transaction.request, transaction.ended);
  const UnansweredReads::Suspect* hopeless = reads.hopeless();
  if (hopeless == nullptr) {
    evidence.rule_out(Symptom::unanswered_read, address);
  } else if (has_missed) {
    evidence.seen(Symptom::unanswered_read, address,
                  {hopeless->was_surely_heard ? 0.0 : 1.0, hopeless->read}, line,
                  transaction.ended);
  }
}

void Diagnosis::judge_damaged_reads(const Transaction& transaction, const LineSettings& line) {
  const int address = number(transaction.address);
  UnansweredReads& reads = damaged_reads_[transaction.address];
  if (!is_answer(transaction.outcome)) {
    if (!met_silence(transaction) && !trace_.is_explained() && trace_.faults.cut_off_after == 0)
      reads.failed(transaction.request, true, transaction.ended);
    return;
  }
  const bool has_missed = reads.answered(transaction.request, transaction.ended);
  if (reads.hopeless() == nullptr) {
    evidence.rule_out(Symptom::damaged_read, address);
  } else if (has_missed) {
    evidence.seen(Symptom::damaged_read, address, {.request = reads.hopeless()->read}, line,
                  transaction.ended);
  }
}

void Diagnosis::judge_history(const Transaction& transaction, const LineSettings& line) {
  const int address = number(transaction.address);
  const DeviceSettings& device = line.device(transaction.address);
  const bool answered = is_answer(transaction.outcome);
  using After = DeviceHistory::Attempt::After;
  After after = After::rest;
  if (last_asked_ && transaction.silence_before <= device.effective_gap() + 20ms) {
    after = last_asked_ == transaction.address ? After::itself : After::neighbour;
  }
  const bool is_the_reads_fault = reads_[transaction.address].explains_last_silence();
  DeviceHistory& history = histories_[transaction.address];
  const auto since_first_try = history.add({transaction.started, transaction.ended, answered,
                                            transaction.outcome == Outcome::timeout, after},
                                           device);
  if (since_first_try && !is_the_reads_fault) {
    evidence.seen(Symptom::needs_repeat, address, {in_milliseconds(*since_first_try)}, line,
                  transaction.ended);
  } else if (answered) {
    evidence.rule_out(Symptom::needs_repeat, address);
  }
  const bool is_the_neighbours_fault = history.fails_only_after_neighbour();
  if (is_the_reads_fault || (!is_the_neighbours_fault && !history.fails_only_without_rest())) {
    evidence.rule_out(Symptom::after_neighbour, address);
  } else if (after != After::rest && !answered) {
    const Address before = is_the_neighbours_fault ? *last_asked_ : transaction.address;
    evidence.seen(Symptom::after_neighbour, address, {static_cast<double>(number(before))}, line,
                  transaction.ended);
  }
}

void Diagnosis::judge_cycle(const Transaction& transaction, const LineSettings& line) {
  const int address = number(transaction.address);
  const DeviceSettings& device = line.device(transaction.address);
  if (device.read_ahead || transaction.requests.empty()) return;
  // Its reads are joined already, as far as they may be.
  if (transaction.requests.front()->master->identity().is_own()) return;
  PollCycle& cycle = cycles_[transaction.address];
  if (cycle.is_ended_by(transaction, device.min_interval)) {
    if (const auto offer = std::exchange(cycle, {}).offer(device, line.framing)) {
      evidence.seen(Symptom::small_reads, address, {.offer = *offer}, line, transaction.ended);
    }
  }
  cycle.add(transaction);
}

bool Diagnosis::brought_garbage() const {
  return !trace_.had_frame() && trace_.faults.noise > 2 * usual_noise_;
}

bool Diagnosis::met_silence(const Transaction& transaction) const {
  const bool has_failed =
      transaction.outcome == Outcome::timeout || transaction.outcome == Outcome::damaged;
  return has_failed && !trace_.had_frame() && !brought_garbage();
}

bool Diagnosis::is_saturated(const Transaction& transaction) {
  window_busy_ += transaction.busy;
  if (const Duration span = transaction.ended - window_start_; span >= 2s) {
    saturated_ = in_seconds(window_busy_) >= 0.85 * in_seconds(span);
    window_start_ = transaction.ended;
    window_busy_ = {};
  }
  return saturated_;
}

}  // namespace rtugate
