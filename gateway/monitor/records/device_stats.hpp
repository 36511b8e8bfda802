#pragma once

#include <array>
#include <map>
#include <optional>
#include <vector>

#include "gateway/core/line_observer.hpp"
#include "gateway/monitor/records/frequent_writes.hpp"
#include "gateway/monitor/ring.hpp"

namespace rtugate {

struct DeviceStats {
  std::optional<DeviceState> state;
  Step step;
  /// Of the oldest request that waits for it.
  Wait wait;
  /// When a frame of its own last came, even a late, damaged or odd one.
  std::optional<Time> last_seen;
  /// Before its line got another port.
  bool was_seen_elsewhere = false;
  /// By a master, whatever came of it.
  Time last_asked = long_ago;
  Time last_good = long_ago;
  Time last_failed = long_ago;
  /// Transactions in a row without a good reply, and when the first of them ended.
  int failures = 0;
  Time failing_since = long_ago;
  /// The last reply was 0x0A or 0x0B, from a gateway in front of it.
  bool is_unreachable = false;
  std::optional<Outcome> last_transaction;
  /// That transaction failed, though a good frame came in place of its reply.
  bool answers_oddly = false;
  std::array<std::uint64_t, outcome_names.size()> requests{};
  std::uint64_t damaged_replies = 0;
  std::uint64_t reads_asked_again = 0;
  /// Requests whose master left, or asked again, before it had their reply.
  std::uint64_t given_up = 0;
  /// In milliseconds; negative where no good reply came.
  Ring<float, 60> response_times;
  /// Of all good replies.
  Duration response_time{};
  std::uint64_t responses = 0;
  FrequentWrites writes;
  /// Nothing while its settings say it all.
  std::optional<Timeouts> learned;
  /// The first `max_blocks`.
  std::vector<LearnedBlock> blocks;
  /// When the newest `max_blocks` were last overheard.
  std::map<Block, Time> heard;
  static constexpr std::size_t max_blocks = 64;

  /// So long after its last request, it no longer counts as polled.
  static constexpr Duration polled_for = 15min;

  /// For one that says something about the device.
  void count(const Transaction& transaction, bool was_answered_oddly);
  /// It may be another device now. Its counters go on.
  void forget_state();

  bool is_polled(Time now) const { return now - last_asked < polled_for; }
  Timeouts timeouts(const DeviceSettings& settings) const {
    const bool applies = learned && settings.timeout_rule != TimeoutRule::fixed;
    return applies ? *learned : Timeouts{settings.response_timeout};
  }
};

}  // namespace rtugate
