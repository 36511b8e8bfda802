#include "gateway/monitor/diagnosis.hpp"

#include <algorithm>

namespace rtugate {
namespace {

bool was_answered(const Transaction& transaction) {
  return transaction.outcome == Outcome::ok || transaction.outcome == Outcome::device_exception;
}

}  // namespace

void Diagnosis::observe(const WireBytes& bytes, const LineSettings& line) {
  if (bytes.direction == WireBytes::Direction::sent) seen_ = {};
  if (!bytes.discarded) return;
  const int address = number(bytes.address.value_or(Address{}));
  const bool is_second_answer =
      bytes.address == last_answered_ && bytes.at - last_answer_at_ < 200ms;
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
      judge_late_reply(bytes, line);
      break;
    case Discard::other_master:
      evidence.seen(Symptom::second_master, Evidence::whole_line, 0, line, bytes.at);
      last_answered_.reset();  // the answer to that one is no second answer
      break;
    case Discard::other_address:
    case Discard::mismatch:
    case Discard::unasked:
      if (is_second_answer) {
        evidence.seen(Symptom::shared_address, address, 0, line, bytes.at);
      } else if (bytes.discarded == Discard::other_address) {
        seen_.other_address = bytes.address;
      }
      break;
  }
}

void Diagnosis::judge_late_reply(const WireBytes& bytes, const LineSettings& line) {
  // A Modbus TCP line keeps no account of what is owed, and so cannot tell how late a reply is.
  const auto asked = timed_out_.find(*bytes.address);
  if (!bytes.response_time && asked == timed_out_.end()) return;
  const Duration time = bytes.response_time ? *bytes.response_time : bytes.at - asked->second;
  evidence.seen(Symptom::late_replies, number(*bytes.address), in_milliseconds(time), line,
                bytes.at);
}

void Diagnosis::observe(const Transaction& transaction, const LineSettings& line) {
  const bool saturated = is_saturated(transaction);
  if (transaction.outcome == Outcome::broadcast || transaction.outcome == Outcome::interrupted)
    return;
  const int address = number(transaction.address);
  const bool answered = was_answered(transaction);
  const auto judge = [&](Symptom symptom, bool shows, bool is_absent, int subject,
                         double detail = 0) {
    if (shows) {
      evidence.seen(symptom, subject, detail, line, transaction.ended);
    } else if (is_absent) {
      evidence.not_seen(symptom, subject);
    }
  };
  const bool garbled = transaction.outcome == Outcome::damaged && !seen_.swapped_crc;
  const bool could_share = transaction.equal_reads_left_waiting > 0 &&
                           line.device(transaction.address).share_reads == ShareReads::off;

  judge(Symptom::swapped_crc, seen_.swapped_crc, answered, address);
  judge(Symptom::other_address, !answered && seen_.other_address, true, address,
        number(seen_.other_address.value_or(Address{})));
  judge(Symptom::garbage, garbled && !seen_.damaged, answered || seen_.noise == 0, address);
  judge(Symptom::shared_address, garbled && seen_.damaged, answered, address);
  judge(Symptom::leading_zeros, answered && seen_.noise > 0 && seen_.only_zeros, answered, address);
  judge(Symptom::equal_reads, answered && saturated && could_share, true, address);
  judge(Symptom::echo, seen_.echo && line.echo != Echo::yes, true, Evidence::whole_line);
  judge(Symptom::second_master, false, true, Evidence::whole_line);
  judge(Symptom::late_replies, false, answered, address);
  judge(Symptom::impatient_master, false, answered, address);
  judge_neighbourhood(transaction, line);

  if (transaction.outcome == Outcome::timeout)
    timed_out_[transaction.address] = transaction.started;
  last_asked_ = transaction.address;
  last_answered_ = answered ? last_asked_ : std::nullopt;
  last_answer_at_ = transaction.ended;
}

void Diagnosis::judge_neighbourhood(const Transaction& transaction, const LineSettings& line) {
  const int address = number(transaction.address);
  const bool answered = was_answered(transaction);
  const Duration close = line.device(transaction.address).effective_gap() + 20ms;
  if (!last_asked_ || last_asked_ == transaction.address || transaction.silence_before > close) {
    answers_alone_[address] = answered;
    if (!answered) evidence.rule_out(Symptom::after_neighbour, address);
  } else if (answered) {
    evidence.not_seen(Symptom::after_neighbour, address);
  } else if (answers_alone_[address]) {
    answers_alone_[address] = false;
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
