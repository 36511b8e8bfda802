#include "gateway/monitor/device_history.hpp"

#include <algorithm>

namespace rtugate {

void DeviceHistory::Tally::add(bool failed) {
  failures <<= 1;
  failures[0] = failed;
  attempts = std::min(attempts + 1, failures.size());
}

std::optional<Duration> DeviceHistory::add(const Attempt& attempt, const DeviceSettings& settings) {
  forget_expired(attempt.started, settings);
  last_asked_ = attempt.started;
  const bool is_first_try = unanswered_.empty();
  if (is_first_try) first_tries_.add(!attempt.answered);
  // An answer to a repeat does not tell which request the device heard.
  if (is_first_try || !attempt.answered) {
    (attempt.right_after_neighbour ? after_neighbour_ : alone_).add(!attempt.answered);
  }
  constexpr std::size_t max_unanswered = 32;
  if (attempt.timed_out && unanswered_.size() < max_unanswered)
    unanswered_.push_back(attempt.started);
  if (!attempt.answered || is_first_try) return std::nullopt;

  const Duration since_first = attempt.ended - unanswered_.front();
  unanswered_.clear();
  if (first_tries_.failures.count() < first_tries_.attempts) return std::nullopt;
  return since_first;
}

std::optional<Duration> DeviceHistory::lateness(Time now, const DeviceSettings& settings) {
  forget_expired(now, settings);
  if (unanswered_.empty()) return last_asked_ ? std::optional(now - *last_asked_) : std::nullopt;
  // The oldest, since a timeout that is advised must rather be too long than too short.
  const Duration time = now - unanswered_.front();
  unanswered_.pop_front();
  return time;
}

void DeviceHistory::forget_expired(Time now, const DeviceSettings& settings) {
  const Time limit = now - settings.response_timeout - settings.effective_late_reply_window();
  std::erase_if(unanswered_, [limit](Time asked) { return asked < limit; });
}

bool DeviceHistory::fails_only_after_neighbour() const {
  if (alone_.failures.any()) return false;
  // If failures struck at random, this is the chance that all of them missed the lone attempts.
  const std::size_t failures = after_neighbour_.failures.count();
  double chance = 1;
  for (std::size_t before = 0; before < failures; ++before) {
    const auto left = static_cast<double>(after_neighbour_.attempts - before);
    chance *= left / (left + static_cast<double>(alone_.attempts));
  }
  return chance < (failures == after_neighbour_.attempts ? 0.015 : 0.0001);
}

}  // namespace rtugate
