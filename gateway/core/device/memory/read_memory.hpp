#pragma once

#include <optional>
#include <utility>

#include "config/settings.hpp"
#include "gateway/core/device/memory/length_limits.hpp"
#include "gateway/core/device/memory/polls.hpp"
#include "gateway/core/device/memory/reply_cache.hpp"
#include "gateway/core/request.hpp"
#include "gateway/core/transmission.hpp"

namespace rtugate {

/// What a device's reads of functions 1-4 have brought: the cached replies, what masters poll, and
/// which longer reads have failed. A master's reply may be cut from that to a longer read, at once
/// or for the cache, if its `CutCheck` allows that.
class ReadMemory {
 public:
  struct Recalled {
    Pdu reply;
    /// It was fetched before any master asked.
    bool was_ahead;
  };

  /// Empties the cache. What masters poll stays known.
  void configure(const DeviceSettings& settings, bool is_overheard);

  /// The reply from memory, if there is one.
  std::optional<Recalled> recall(Bytes read, Time now) const;
  /// For a read that has gone out as a master made it. Only a normal reply of the predicted length
  /// counts.
  void keep(Bytes read, Bytes reply, Time went_out, Time now);
  /// For an overheard write that has been carried out.
  void keep_written(Bytes write, Time went_out, Time now);
  void forget() { cache_.clear(); }
  void forget(const Block& block, Time now) { cache_.forget(block, now); }

  /// A master's read has had this reply.
  void learn_poll(const Request& request, Bytes reply, bool was_in_memory, Time now);
  /// Takes the reply, or none, to a read of the gateway's own. False if that has not worked.
  bool take_own_read(const Block& block, Bytes reply, Purpose purpose, Time went_out, Time now);

  /// Whether a cut from such a block may do for the read.
  bool may_cut(const Block& read, const Block& whole) const;
  /// A waiting read's part of the reply to a read of the gateway's own, unless it must go out
  /// alone.
  std::optional<Pdu> cut(const Block& read, const Block& whole, Bytes reply, Time went_out,
                         Time now);

  bool is_cached(const Block& read, Time now) const { return cache_.exactly(read, now) != nullptr; }
  Polls& polls() { return polls_; }
  const LengthLimits& limits() const { return limits_; }
  /// Whether anything has happened since the last call that bears on the next refresh.
  bool take_change() { return std::exchange(has_changed_, false); }

 private:
  struct Fetch {
    Block block;
    Bytes reply;
    Time went_out;
    ReplyCache::Source source;
    std::optional<Block> zeros = zeros_at_end(block, reply);
    bool seems_filled = false;
  };

  void note_fetch(const Block& block, Time went_out, Time now);
  void own_read_failed(const Block& block, Bytes reply, Purpose purpose, Time went_out, Time now);
  /// Whether the device has once filled such a block with zeros, and seems to have done so again.
  bool seems_filled(const Fetch& fetch) const;
  /// False if it seems filled.
  bool take(Fetch fetch, Time now);
  std::optional<Pdu> cut(const Fetch& fetch, const Block& read, Poll& poll, Time now);
  void store(const Block& block, Bytes reply, const Fetch& fetch, Time now);
  void distrust(const CutCheck::Filled& filled, Time now);
  void repeat_a_check(Time now);

  Duration max_age_{};
  bool reads_ahead_ = false;
  bool learns_polls_ = false;
  bool is_overheard_ = false;
  int max_hole_ = 0;

  ReplyCache cache_;
  Polls polls_;
  LengthLimits limits_;
  Time next_check_ = never;
  bool has_changed_ = true;
};

}  // namespace rtugate
