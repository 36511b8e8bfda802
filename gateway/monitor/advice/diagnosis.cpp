#include "gateway/monitor/advice/diagnosis.hpp"

#include <algorithm>

#include "common/modbus/functions.hpp"
#include "common/modbus/rtu.hpp"
#include "gateway/core/device/pace.hpp"

namespace rtugate {

void Diagnosis::observe(const WireBytes& bytes, Echo echo) {
  if (bytes.direction == WireBytes::Direction::sent) trace_.begin(bytes.bytes);
  if (bytes.direction == WireBytes::Direction::received && bytes.discarded != Discard::echo) {
    trouble_.heard_bytes();
    evidence.rule_out(Symptom::silent_line, Observation::whole_line);
  }
  if (!bytes.discarded) return;
  if (bytes.discarded != Discard::echo) trace_.keep(bytes.bytes);
  if (line_.transport.is_remote() && trace_.shows_telnet()) {
    has_seen_telnet_ = true;
    evidence.seen(Symptom::telnet, Observation::whole_line, {}, line_, bytes.at);
  }
  const Address address = bytes.address.value_or(Address{});
  switch (*bytes.discarded) {
    case Discard::noise:
    case Discard::damaged:
    case Discard::swapped_crc:
      trace_.add_bad_bytes(bytes, line_, echo);
      break;
    case Discard::echo:
      trace_.faults.echo = true;
      break;
    case Discard::late:
      histories_[address].add_late();
      trouble_.heard_late(address, bytes.at);
      judge_lateness(address, bytes.lateness.value(), bytes.at);
      break;
    case Discard::doubtful:
      if (bytes.address != bytes.asked) break;
      trace_.faults.doubtful = true;
      if (histories_[address].add_doubtful(bytes.lateness))
        judge_lateness(address, *bytes.lateness, bytes.at);
      break;
    case Discard::other_master:
    case Discard::other_address:
    case Discard::mismatch:
    case Discard::unasked:
    case Discard::unknown_id:
      if (const auto late = strays_.judge_frame(bytes, histories_.contains(address))) {
        reads_[*late].forget_misses();
        trouble_.heard_late(*late, bytes.at);
      }
      break;
  }
}

void Diagnosis::observe(const Transaction& transaction, Echo echo) {
  masters.note_load(transaction);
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
  if (!is_own && judge_plain_cause(transaction)) return;
  if (!is_own && transaction.outcome != Outcome::doubtful) judge_line(transaction);
  if (transaction.purpose == Purpose::marker && answered) {
    // It shows that the device is there, and nothing about how it answers its masters.
    judge_reads(transaction);
  } else if (transaction.outcome != Outcome::doubtful && !transaction.was_overdue &&
             (answered || !is_own)) {
    judge_damaged_reads(transaction);
    judge_transaction(transaction, echo);
    strays_.judge_transaction(transaction);
    judge_reads(transaction);
    masters.judge_cycle(transaction);
    const bool has_broken_stream = line_.framing == Framing::mbap && trace_.faults.noise > 0;
    if (answered || !(trace_.is_explained() || has_broken_stream)) judge_history(transaction);
  }
  if (answered) {
    usual_noise_ = trace_.faults.noise;
    evidence.answered_in(number(address), transaction.ended - transaction.started);
    masters.judge_deadlines(transaction);
  }
  strays_.note(transaction, met_silence(transaction));
  last_asked_ = address;
  last_was_answered_ = answered;
}

/// It is much if it is a tenth of a minute, or three requests in one.
void Diagnosis::counting_has_cost(Address address, std::optional<Duration> lost, Time now) {
  constexpr Duration much = 6s;
  auto& [cost, since] = counting_costs_[address];
  if (now - since > 1min) std::tie(cost, since) = std::pair(Duration{}, now);
  cost += lost.value_or(much / 3);
  if (cost >= much) evidence.seen(Symptom::no_marker, number(address), {}, line_, now);
}

/// True for a transaction that such a cause explains, and that so says nothing about anything else.
bool Diagnosis::judge_plain_cause(const Transaction& transaction) {
  const Bytes request = transaction.request;
  const auto see = [&](Symptom symptom, int subject, const Sighting& sighting) {
    evidence.seen(symptom, subject, sighting, line_, transaction.ended);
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
  const bool believes_lengths = line_.framing == Framing::mbap && line_.lengths == Lengths::checked;
  if (const auto length = believes_lengths ? trace_.wrong_length() : std::nullopt) {
    return see(Symptom::wrong_length, Observation::whole_line, {static_cast<double>(*length)});
  }
  return has_seen_telnet_ && has_sent_ff && see(Symptom::telnet, Observation::whole_line, {});
}

void Diagnosis::judge_line(const Transaction& transaction) {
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
      evidence.seen(Symptom::silent_line, Observation::whole_line, {}, line_, now);
  }
  const int disturbed = answered ? 0 : trouble_.disturbed_devices(now);
  if (answered) {
    evidence.not_seen(Symptom::disturbed_line, Observation::whole_line, transaction.request);
  } else if (disturbed > 0 && fate != Fate::other_failure && !trouble_.is_absent(address)) {
    evidence.seen(Symptom::disturbed_line, Observation::whole_line,
                  {static_cast<double>(disturbed)}, line_, now);
  }
}

void Diagnosis::judge_lateness(Address address, Duration time, Time now) {
  evidence.answered_in(number(address), time);
  reads_[address].forget_misses();
  const bool stretches = line_.device(address).timeout_rule != TimeoutRule::fixed;
  if (stretches && time <= Pace::longest_timeout) return;  // the line cures that by itself
  evidence.seen(Symptom::late_replies, number(address), {in_milliseconds(time)}, line_, now);
}

void Diagnosis::judge_transaction(const Transaction& transaction, Echo echo) {
  const int address = number(transaction.address);
  const bool answered = is_answer(transaction.outcome);
  const TransactionTrace::Faults& seen = trace_.faults;
  const auto judge = [&](Symptom symptom, bool shows, bool is_absent, int subject,
                         const Sighting& sighting = {}) {
    if (shows) {
      evidence.seen(symptom, subject, sighting, line_, transaction.ended);
    } else if (is_absent) {
      evidence.not_seen(symptom, subject, transaction.request);
    }
  };
  const bool has_zeros = line_.framing != Framing::mbap && seen.noise > 0 && seen.only_zeros;
  const bool could_share = transaction.equal_reads_left_waiting > 0 &&
                           line_.device(transaction.address).share_reads == ShareReads::off;
  // The copy of a single write is known to be echo only if the acknowledgement comes too.
  const bool unexpected_copy = seen.echo && line_.echo != Echo::yes;
  const bool surely_echo = unexpected_copy && (answered || trace_.had_frame() || echo == Echo::yes);

  const bool was_skipped_as_greeting =
      line_.framing == Framing::mbap && seen.noise >= min_rtu_frame;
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
  judge(Symptom::equal_reads, answered && masters.is_line_saturated() && could_share, true,
        address);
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

void Diagnosis::judge_reads(const Transaction& transaction) {
  const int address = number(transaction.address);
  UnansweredReads& reads = reads_[transaction.address];
  if (met_silence(transaction)) {
    const bool follows_own_reply =
        last_was_answered_ && last_asked_ == transaction.address && transaction.silence_before < 1s;
    reads.failed(transaction.request, follows_own_reply, transaction.ended);
  }
  if (!is_answer(transaction.outcome)) return;
  if (trace_.faults.doubtful) reads.forget_misses();  // the first of two replies was a late one
  const bool has_missed = reads.note_answer(transaction.request, transaction.ended);
  const UnansweredReads::Suspect* ignored = reads.ignored();
  if (ignored == nullptr) {
    evidence.rule_out(Symptom::unanswered_read, address);
  } else if (has_missed) {
    evidence.seen(Symptom::unanswered_read, address,
                  {ignored->was_surely_heard ? 0.0 : 1.0, ignored->read}, line_, transaction.ended);
  }
}

void Diagnosis::judge_damaged_reads(const Transaction& transaction) {
  const int address = number(transaction.address);
  UnansweredReads& reads = damaged_reads_[transaction.address];
  if (!is_answer(transaction.outcome)) {
    if (!met_silence(transaction) && !trace_.is_explained() && trace_.faults.cut_off_after == 0)
      reads.failed(transaction.request, true, transaction.ended);
    return;
  }
  const bool has_missed = reads.note_answer(transaction.request, transaction.ended);
  if (reads.ignored() == nullptr) {
    evidence.rule_out(Symptom::damaged_read, address);
  } else if (has_missed) {
    evidence.seen(Symptom::damaged_read, address, {.request = reads.ignored()->read}, line_,
                  transaction.ended);
  }
}

void Diagnosis::judge_history(const Transaction& transaction) {
  const int address = number(transaction.address);
  const DeviceSettings& device = line_.device(transaction.address);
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
    evidence.seen(Symptom::needs_repeat, address, {in_milliseconds(*since_first_try)}, line_,
                  transaction.ended);
  } else if (answered) {
    evidence.rule_out(Symptom::needs_repeat, address);
  }
  const bool is_the_neighbours_fault = history.fails_only_after_neighbour();
  if (is_the_reads_fault || (!is_the_neighbours_fault && !history.fails_only_without_rest())) {
    evidence.rule_out(Symptom::after_neighbour, address);
  } else if (after != After::rest && !answered) {
    const Address before = is_the_neighbours_fault ? *last_asked_ : transaction.address;
    evidence.seen(Symptom::after_neighbour, address, {static_cast<double>(number(before))}, line_,
                  transaction.ended);
  }
}

bool Diagnosis::brought_garbage() const {
  return !trace_.had_frame() && trace_.faults.noise > 2 * usual_noise_;
}

bool Diagnosis::met_silence(const Transaction& transaction) const {
  const bool has_failed =
      transaction.outcome == Outcome::timeout || transaction.outcome == Outcome::damaged;
  return has_failed && !trace_.had_frame() && !brought_garbage();
}

}  // namespace rtugate
