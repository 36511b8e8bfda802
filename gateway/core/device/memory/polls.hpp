#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <ranges>

#include "common/base/time.hpp"
#include "common/modbus/blocks.hpp"
#include "config/settings.hpp"
#include "gateway/core/device/memory/cut_check.hpp"

namespace rtugate {

/// A read that masters make with success, and whether it pays to fetch it before they do.
class Poll {
 public:
  /// A master has had its reply.
  void asked(Time at, bool was_in_memory);
  /// A widened read has brought it along.
  void note_fetched_ahead() { is_unused_ = true; }
  /// It is not in memory. If it was put there for nothing, that counts against it.
  void note_missing();
  /// How likely it is to be asked within `span` of a read that was last asked at `that_time`.
  double chance(Time that_time, Duration span) const;

  Time last_asked() const { return last_asked_; }
  /// A running mean of the time between its requests.
  Duration period() const { return period_; }

  CutCheck cuts;
  /// When a read that covers it last went out.
  Time last_fetched = long_ago;
  Duration fetch_took{};
  /// The highest of its masters.
  Priority priority = Priority::low;
  std::uint64_t requests = 0;
  std::uint64_t from_memory = 0;

 private:
  /// A fetch in vain adds this much, and halves its chance. A use takes as much off, and any other
  /// request 1.
  static constexpr int strike = 64;

  Time last_asked_ = long_ago;
  Duration period_ = Duration::max();
  bool is_unused_ = false;
  bool has_been_wasted_ = false;
  int penalty_ = 0;
};

/// One device's polls of the last five minutes, by address.
class Polls {
  static auto range_of(auto& polls, Table table, int from, int to) {
    const auto address = [](int any) {
      return static_cast<std::uint16_t>(std::clamp(any, 0, 0xFFFF));
    };
    const auto begin = polls.lower_bound({table, address(from), 0});
    return std::ranges::subrange(
        begin, to < std::max(from, 0) ? begin : polls.upper_bound({table, address(to), 0xFFFF}));
  }

 public:
  static constexpr std::size_t max_polls = 1024;
  static constexpr Duration lifetime = 5min;
  /// A poll counts as going on for so long after its last request.
  static constexpr Duration active_for = 1min;

  /// Null if it is not known.
  Poll* find(const Block& read);
  const Poll* find(const Block& read) const;
  /// Null if there is no room. An active poll never makes room, or a long cycle would only ever
  /// know the reads that are behind it.
  Poll* learn(const Block& read, Time now);
  void forget(const Block& read) { polls_.erase(read); }
  void forget_old(Time now);
  void clear() { polls_.clear(); }

  const std::map<Block, Poll>& all() const { return polls_; }
  std::map<Block, Poll>& all() { return polls_; }
  /// Those of a table that begin at these addresses or between them.
  auto starting(Table table, int from, int to) { return range_of(polls_, table, from, to); }
  auto starting(Table table, int from, int to) const { return range_of(polls_, table, from, to); }

 private:
  std::map<Block, Poll> polls_;
};

}  // namespace rtugate
