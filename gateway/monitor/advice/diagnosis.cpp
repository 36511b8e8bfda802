#include "gateway/monitor/advice/diagnosis.hpp"

#include <algorithm>

#include "gateway/core/device/pace.hpp"

namespace rtugate {

void Diagnosis::observe(const WireBytes& bytes, const LineSettings& line) {
  if (bytes.direction == WireBytes::Direction::sent) seen_ = {};
  if (!bytes.discarded) return;
  const Address address = bytes.address.value_or(Address{});
  switch (*bytes.discarded) {
    case Discard::noise:
      seen_.noise += bytes.bytes.size();
      seen_.only_zeros &= std::ranges::all_of(bytes.bytes, [](auto byte) { return byte == 0; });
      break;
    case Discard::echo:
      seen_.echo = true;
      break;
    case Discard::damaged:
      seen_.damaged |= bytes.address == bytes.asked;
      break;
    case Discard::swapped_crc:
      seen_.swapped_crc |= bytes.address == bytes.asked;
      break;
    case Discard::late:
      if (const auto time = histories_[address].lateness(bytes.at, line.device(address))) {
        judge_lateness(address, *time, line, bytes.at);
      }
      break;
    case Discard::doubtful:
    case Discard::unknown_id:
      break;
    case Discard::other_master:
      evidence.seen(Symptom::second_master, Observation::whole_line, 0, line, bytes.at);
      other_master_heard_at_ = bytes.at;
      break;
    case Discard::other_address:
    case Discard::mismatch:
    case Discard::unasked:
      if (bytes.at - other_master_heard_at_ < 1min) break;  // it is the answer to that one
      if (bytes.address == last_answered_ && bytes.at - last_answer_at_ < 200ms) {
        evidence.seen(Symptom::shared_address, number(address), 0, line, bytes.at);
      } else if (bytes.discarded == Discard::other_address) {
        seen_.other_address = bytes.address;
      }
      break;
  }
}

void Diagnosis::observe(const Transaction& transaction, const LineSettings& line, Echo echo) {
  const bool saturated = is_saturated(transaction);
  if (transaction.outcome == Outcome::broadcast || transaction.outcome == Outcome::interrupted) {
    return;
  }
  const Address address = transaction.address;
  if (transaction.outcome == Outcome::doubtful) {
    const auto time = histories_[address].add_doubtful(transaction.started, transaction.ended,
                                                       line.device(address));
    if (time) judge_lateness(address, *time, line, transaction.ended);
  } else if (transaction.was_overdue) {
    histories_[address].add_overdue(transaction.started);
  } else {
    judge_transaction(transaction, line, echo, saturated);
    judge_history(transaction, line);
  }
  const bool answered = is_answer(transaction.outcome);
  if (answered) {
    usual_noise_ = seen_.noise;
    evidence.answered_in(number(address), transaction.ended - transaction.started);
  }
  last_asked_ = address;
  last_answered_ = answered ? last_asked_ : std::nullopt;
  last_answer_at_ = transaction.ended;
}

void Diagnosis::master_gave_up(Address address, Duration waited, const LineSettings& line,
                               Time now) {
  Patience& patience = patience_[address];
  if (!patience.add(waited, now)) return;
  evidence.seen(Symptom::impatient_master, number(address), in_milliseconds(patience.usual()), line,
                now);
}

void Diagnosis::judge_lateness(Address address, Duration time, const LineSettings& line, Time now) {
  evidence.answered_in(number(address), time);
  const bool stretches = line.device(address).timeout_rule != TimeoutRule::fixed;
  if (stretches && time <= Pace::longest_timeout) return;  // the line cures that by itself
  evidence.seen(Symptom::late_replies, number(address), in_milliseconds(time), line, now);
}

void Diagnosis::judge_transaction(const Transaction& transaction, const LineSettings& line,
                                  Echo echo, bool saturated) {
  const int address = number(transaction.address);
  const bool answered = is_answer(transaction.outcome);
  const auto judge = [&](Symptom symptom, bool shows, bool is_absent, int subject,
                         double detail = 0) {
    if (shows) {
      evidence.seen(symptom, subject, detail, line, transaction.ended);
    } else if (is_absent) {
      evidence.not_seen(symptom, subject);
    }
  };
  const bool had_frame = answered || seen_.damaged || seen_.swapped_crc;
  const bool garbage = !had_frame && seen_.noise > 2 * usual_noise_;
  const bool could_share = transaction.equal_reads_left_waiting > 0 &&
                           line.device(transaction.address).share_reads == ShareReads::off;
  // The copy of a single write is known to be echo only if the acknowledgement comes too.
  const bool unexpected_copy = seen_.echo && line.echo != Echo::yes;
  const bool surely_echo = unexpected_copy && (answered || echo == Echo::yes);

  judge(Symptom::swapped_crc, seen_.swapped_crc, answered, address);
  judge(Symptom::other_address, !answered && seen_.other_address, true, address,
        number(seen_.other_address.value_or(Address{})));
  judge(Symptom::garbage, garbage, true, address, seen_.only_zeros ? 1 : 0);
  judge(Symptom::shared_address, !answered && seen_.damaged, answered, address);
  judge(Symptom::leading_zeros, answered && seen_.noise > 0 && seen_.only_zeros, answered, address);
  judge(Symptom::equal_reads, answered && saturated && could_share, true, address);
  judge(Symptom::echo, surely_echo, true, Observation::whole_line);
  judge(Symptom::instant_copy, unexpected_copy && !surely_echo, true, address);
  judge(Symptom::second_master, false, true, Observation::whole_line);
  for (const Symptom symptom : {Symptom::late_replies, Symptom::impatient_master}) {
    judge(symptom, false, answered, address);
  }
}

void Diagnosis::judge_history(const Transaction& transaction, const LineSettings& line) {
  const int address = number(transaction.address);
  const DeviceSettings& device = line.device(transaction.address);
  const bool answered = is_answer(transaction.outcome);
  const bool after_neighbour = last_asked_ && last_asked_ != transaction.address &&
                               transaction.silence_before <= device.effective_gap() + 20ms;
  DeviceHistory& history = histories_[transaction.address];
  const auto since_first_try =
      history.add({transaction.started, transaction.ended, answered,
                   transaction.outcome == Outcome::timeout, after_neighbour},
                  device);
  if (since_first_try) {
    evidence.seen(Symptom::needs_repeat, address, in_milliseconds(*since_first_try), line,
                  transaction.ended);
  } else if (answered) {
    evidence.rule_out(Symptom::needs_repeat, address);
  }
  if (!history.fails_only_after_neighbour()) {
    evidence.rule_out(Symptom::after_neighbour, address);
  } else if (after_neighbour && !answered) {
    evidence.seen(Symptom::after_neighbour, address, number(*last_asked_), line, transaction.ended);
  }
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
