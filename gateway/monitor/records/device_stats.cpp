#include "gateway/monitor/records/device_stats.hpp"

#include <algorithm>

namespace rtugate {

void DeviceStats::count(const Transaction& transaction, bool was_answered_oddly) {
  if (transaction.is_asked_again) ++reads_asked_again;
  if (transaction.was_overdue || transaction.outcome == Outcome::doubtful) return;  // no failures
  const Bytes reply = transaction.reply;
  const auto is_code = [&](ExceptionCode code) {
    return reply[1] == static_cast<std::uint8_t>(code);
  };
  is_unreachable = transaction.outcome == Outcome::device_exception &&
                   (is_code(ExceptionCode::path_unavailable) ||
                    is_code(ExceptionCode::target_failed_to_respond));
  const bool is_good = is_answer(transaction.outcome) && !is_unreachable;
  answers_oddly = !is_answer(transaction.outcome) && was_answered_oddly;
  if (is_good || answers_oddly) last_seen = transaction.ended;
  last_transaction = transaction.outcome;
  const Duration took = transaction.response_time.value_or(Duration{});
  response_times.next() = is_good ? static_cast<float>(in_milliseconds(took)) : -1;
  if (is_good) {
    response_time += took;
    ++responses;
    last_good = transaction.ended;
    failures = 0;
  } else if (transaction.outcome != Outcome::interrupted) {
    last_failed = transaction.ended;
    if (failures == 0) failing_since = last_failed;
    failures = std::min(failures + 1, 1000);
  }
}

void DeviceStats::forget_state() {
  const bool was_seen = last_seen || was_seen_elsewhere;
  *this = {.last_asked = last_asked,
           .requests = requests,
           .damaged_replies = damaged_replies,
           .reads_asked_again = reads_asked_again,
           .given_up = given_up,
           .response_time = response_time,
           .responses = responses};
  was_seen_elsewhere = was_seen;
}

}  // namespace rtugate
