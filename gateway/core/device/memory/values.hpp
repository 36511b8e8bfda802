#pragma once

#include <optional>
#include <vector>

#include "config/settings.hpp"
#include "gateway/core/device/memory/kept_values.hpp"
#include "gateway/core/device/memory/length_limits.hpp"
#include "gateway/core/device/memory/polls.hpp"
#include "gateway/core/device/memory/read_times.hpp"
#include "gateway/core/line_observer.hpp"

namespace rtugate {

/// What a read costs the line.
struct ReadCosts {
  /// All but its data: the gaps, the frames, and the device's time.
  Duration fixed;
  Duration per_byte;

  /// A master may wait no more than half a second, and does not say so.
  static constexpr Duration longest_data = 300ms;

  Duration of_data(const Block& block) const {
    return per_byte * static_cast<int>(data_bytes(block.table, block.count));
  }
  Duration of(const Block& block) const { return fixed + of_data(block); }
};

/// How one transaction with a device comes to answer several reads of functions 1-4.
///
/// The gateway may send a read of its own, for a block that covers those of masters: reads that
/// are waiting (merging), reads that usually come next (reading ahead), or reads whose values are
/// getting old (refreshing). Each master's reply is cut from that one, at once or from memory,
/// if its `CutCheck` allows that.
class Values {
 public:
  struct Recalled {
    Pdu reply;
    /// It was fetched before any master asked.
    bool was_ahead;
  };

  struct Refresh {
    Block block{};
    Time due = never;
  };

  /// Forgets the values. What masters poll stays known.
  void configure(const DeviceSettings& settings, bool is_overheard);

  /// The reply from memory, if there is one.
  std::optional<Recalled> recall(Bytes read, Time now) const;
  /// For a read that has gone out as a master made it. Only a normal reply of the predicted length
  /// counts.
  void keep(Bytes read, Bytes reply, Time went_out, Time now);
  /// For an overheard write that has been carried out.
  void keep_written(Bytes write, Time went_out, Time now);
  void forget() { kept_.clear(); }
  void forget(const Block& block, Time now) { kept_.forget(block, now); }

  /// A master's read has had this reply. False if `blocks` has no use for that.
  bool answered(const Request& request, Bytes reply, bool was_in_memory, Time now);

  /// Whether a cut from such a block may do for the read.
  bool may_cut(const Block& read, const Block& whole) const;
  /// A waiting read's part of the reply to a read of the gateway's own, unless it must go out
  /// alone.
  std::optional<Pdu> cut(const Block& read, const Block& whole, Bytes reply, Time went_out,
                         Time now);

  /// The block that covers both, if they are at most `max_hole` apart and it may be read.
  std::optional<Block> join(const Block& a, const Block& b, int max_hole, Time now) const;
  /// Adds to `block` the neighbours that are worth their time, now that `read` has missed. The
  /// whole is to take no longer than `limit`.
  Block widen(Block block, const Block& read, const ReadCosts& costs, Duration limit, Time now);
  /// The block that is due first.
  Refresh next_refresh(const ReadCosts& costs, Time now);
  /// A read of the gateway's own has ended, with this reply or none. Whether it has worked.
  bool own_read_ended(const Block& block, Bytes reply, Purpose purpose, Time went_out, Time now);

  ReadTimes& times() { return times_; }
  const ReadTimes& times() const { return times_; }
  /// The polls, joined as far as one read could fetch them.
  std::vector<LearnedBlock> blocks(const ReadCosts& costs, Time now) const;

 private:
  /// Polls that go into one read.
  struct Group {
    LearnedBlock learned;
    Time oldest_fetch = never;
    Duration slowest_fetch{};
    Priority priority = Priority::low;
    Duration shortest_period = Duration::max();
  };

  struct Fetch {
    Block block;
    Bytes reply;
    Time went_out;
    KeptValues::Source source;
    std::optional<Block> zeros = zeros_at_end(block, reply);
  };

  bool learns() const { return reads_ahead_ || refreshes_ || merges_; }
  std::optional<Block> join_within(const Block& a, const Block& b, const ReadCosts& costs,
                                   Duration limit, Time now) const;
  std::vector<Group> groups(const ReadCosts& costs, Time asked_since, Time now) const;
  void note_fetch(const Block& block, Time went_out, Time now);
  void own_read_failed(const Block& block, Bytes reply, Purpose purpose, Time went_out, Time now);
  /// Whether the device has once filled such a block with zeros, and seems to have done so again.
  bool seems_filled(const Fetch& fetch);
  /// False if it seems filled.
  bool take(const Fetch& fetch, Time now);
  std::optional<Pdu> cut(const Fetch& fetch, const Block& read, Poll& poll, bool is_filled,
                         Time now);
  void store(const Block& block, Bytes reply, const Fetch& fetch, Time now);
  void distrust(const CutCheck::Filled& filled, Time now);
  void repeat_a_check(Time now);

  Duration max_age_{};
  bool reads_ahead_ = false;
  bool refreshes_ = false;
  bool merges_ = false;
  bool is_overheard_ = false;
  int max_hole_ = 0;

  KeptValues kept_;
  Polls polls_;
  LengthLimits limits_;
  ReadTimes times_;
  Time next_check_ = never;
  /// Nothing if it has to be worked out anew.
  std::optional<Refresh> next_refresh_;
};

}  // namespace rtugate
