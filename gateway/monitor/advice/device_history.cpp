#include "gateway/monitor/advice/device_history.hpp"

#include <algorithm>

#include "gateway/core/device/pace.hpp"
#include "gateway/core/transmission.hpp"

namespace rtugate {

void DeviceHistory::Tally::add(bool failed) {
  failures <<= 1;
  failures[0] = failed;
  attempts = std::min(attempts + 1, failures.size());
}

std::optional<Duration> DeviceHistory::add(const Attempt& attempt, const DeviceSettings& settings) {
  forget_expired(attempt.started, settings);
  // After a long rest, a reply that comes at once is hardly a late one.
  const Duration rest = settings.response_timeout +
                        std::max<Duration>(settings.effective_late_reply_window(), 1500ms);
  const bool is_first_try = unanswered_.empty() || attempt.started - unanswered_.back() > rest;
  if (is_first_try) first_tries_.add(!attempt.answered);
  // An answer to a repeat does not tell which request the device heard.
  if (is_first_try || !attempt.answered) {
    after_neighbour_.add(attempt.after == Attempt::After::neighbour, !attempt.answered);
    without_rest_.add(attempt.after != Attempt::After::rest, !attempt.answered);
  }
  constexpr std::size_t max_unanswered = 32;
  if (attempt.timed_out && unanswered_.size() < max_unanswered)
    unanswered_.push_back(attempt.started);
  if (!attempt.answered) return std::nullopt;

  const Duration since_first =
      unanswered_.empty() ? Duration{} : attempt.ended - unanswered_.front();
  unanswered_.clear();
  long_silences_ = 0;
  if (is_first_try || first_tries_.failures.count() < first_tries_.attempts) return std::nullopt;
  return since_first;
}

bool DeviceHistory::add_doubtful(std::optional<Duration> lateness) {
  long_silences_ = lateness > Pace::longest_timeout ? long_silences_ + 1 : 0;
  return long_silences_ > 3;
}

void DeviceHistory::forget_expired(Time now, const DeviceSettings& settings) {
  // At least as long as the line remembers them, after a timeout that may have stretched.
  const bool is_fixed = settings.timeout_rule == TimeoutRule::fixed;
  const Time limit = now - (is_fixed ? settings.response_timeout : Pace::longest_timeout) -
                     std::max<Duration>(settings.late_reply_window.value_or(0s), reply_owed_for);
  std::erase_if(unanswered_, [limit](Time asked) { return asked < limit; });
}

bool DeviceHistory::Comparison::explains_failures() const {
  if (without.failures.any()) return false;
  // If failures struck at random, this is the chance that all of them missed the other attempts.
  const std::size_t failures = with.failures.count();
  double chance = 1;
  for (std::size_t before = 0; before < failures; ++before) {
    const auto left = static_cast<double>(with.attempts - before);
    chance *= left / (left + static_cast<double>(without.attempts));
  }
  return chance < (failures == with.attempts ? 0.015 : 0.0001);
}

}  // namespace rtugate
