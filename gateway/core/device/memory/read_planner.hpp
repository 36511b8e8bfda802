#pragma once

#include <optional>
#include <vector>

#include "gateway/core/device/memory/read_memory.hpp"
#include "gateway/core/device/timing.hpp"

namespace rtugate {

/// A read that renews cached replies before they expire.
struct Refresh {
  Address address{};
  Block block{};
  Time due = never;
};

/// Which blocks the gateway reads of its own accord, so that one transaction answers several reads:
/// those that are waiting (merging), those that usually come next (reading ahead), or those whose
/// replies are getting old (refreshing). They begin and end where masters' reads do, so no value is
/// torn.
class ReadPlanner {
 public:
  ReadPlanner(const DeviceFacts& facts, const Timing& timing, const OwedReplies& owed,
              ReadMemory& memory)
      : facts_(facts), timing_(timing), owed_(owed), memory_(memory) {}

  /// Whether this read may be merged with others, or widened to read ahead.
  bool may_widen(Bytes pdu, Time now) const;
  /// The block that covers both, if they are at most `max_hole` apart and it may be read.
  std::optional<Block> join(const Block& a, const Block& b, int max_hole, Time now) const;
  /// Adds to `block` the neighbours that are worth their time, now that `read` has missed. The
  /// whole is to take no longer than `limit`.
  Block widen(Block block, const Block& read, Duration limit, Time now);
  /// Finds the one that is due first.
  Refresh plan_refresh(Time now);
  /// The polls, joined as far as one read could fetch them.
  std::vector<LearnedBlock> blocks(Time now) const;

 private:
  /// Polls that go into one read.
  struct Group {
    LearnedBlock learned;
    Time oldest_fetch = never;
    Duration slowest_fetch{};
    Priority priority = Priority::low;
    Duration shortest_period = Duration::max();
  };

  bool has_just_answered() const;
  std::optional<Block> join_within(const Block& a, const Block& b, const ReadCosts& costs,
                                   Duration limit, Time now) const;
  std::vector<Group> groups(Time asked_since, Time now) const;
  Refresh first_refresh(Time now) const;

  const DeviceFacts& facts_;
  const DeviceSettings& settings_ = facts_.settings;
  const Timing& timing_;
  const OwedReplies& owed_;
  ReadMemory& memory_;
  Polls& polls_ = memory_.polls();
  /// It holds until it is due, or the memory changes.
  Refresh refresh_;
};

}  // namespace rtugate
