#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "gateway/core/device/likeness.hpp"

namespace rtugate {

/// The reply to one transmission, for as long as it may still come.
struct OwedReply {
  /// Which replies a transmission takes for its own. Each includes those before it.
  enum class Takes {
    /// Those to its own tries.
    its_own,
    /// Where no marker can be had: an older one to the same read, with no write since.
    same_read,
    /// Where it cannot be asked again either, and could else never succeed: any, once it has waited
    /// for their window.
    any_outwaited,
  };

  Transmission transmission;
  Takes takes = Takes::its_own;
  /// No write has followed its request.
  bool is_fresh = true;
  /// Its transaction is still under way.
  bool is_open = true;
  /// A reply came in its turn, but settled an older one. So it may have come already.
  bool may_have_come = false;
  /// Until then it holds back requests that cannot be asked again.
  Time window_ends = never;
  /// After that it is not counted, and only serves to recognise its reply.
  Time forgotten_at = never;
};

/// The replies that one device still owes. RTU has no transaction id, so a late reply would pass
/// for the answer to the next request of its kind. But a device answers in order, and at most once
/// for each transmission, so replies can be counted: each settles the oldest that it fits, and
/// all before that. It is passed on only if all that it fits are the same request.
class OwedReplies {
 public:
  /// More than any device keeps requests for.
  static constexpr std::size_t max_owed = 1024;

  enum class Whose {
    /// The open transmission takes it.
    open,
    /// It may answer the open transmission, or another request.
    doubtful,
    /// It answers only transmissions whose transactions are over.
    earlier,
  };

  struct Settlement {
    Whose whose;
    /// The oldest and the newest that the reply fits.
    OwedReply oldest;
    OwedReply newest;
    /// All that it fits are the same request.
    bool is_unambiguous;

    /// As far as can be told. If it is not, it has settled one all the same.
    bool is_a_markers() const { return newest.transmission.purpose == Purpose::marker; }
  };

  /// A transaction begins.
  void open(const Transmission& transmission, OwedReply::Takes takes);
  /// It ends. Its reply stays owed unless it has been settled.
  void close(Time window_ends, Time forgotten_at);
  /// Nothing if the reply fits none at least so well.
  std::optional<Settlement> settle(const Reply& reply, Likeness least);
  /// Whether it fits one that was not forgotten at that time.
  bool may_settle(const Reply& reply, Time at) const;
  /// A reply from before a write must not answer a read from after it.
  void note_write();

  /// Puts off forgetting those that are counted at `now`.
  void keep_at_least_until(Time then, Time now);
  /// For all, or for those of one function.
  void keep_at_most_until(Time then, std::optional<std::uint8_t> function = std::nullopt);
  /// Makes what was owed at `since` owed for as much longer as has passed until `now`.
  void stand_still(Time since, Time now);
  void forget_request_ids();
  /// Adds what may be owed by the same device under another name.
  void inherit(const OwedReplies& other);
  void clear() { owed_.clear(); }

  /// The latest such moment of those that have outlived their transaction, and that it
  /// `applies` to.
  Time latest(Time OwedReply::* moment, const auto& applies) const {
    Time last = long_ago;
    for (const OwedReply& owed : owed_) {
      if (!owed.is_open && applies(owed)) last = std::max(last, owed.*moment);
    }
    return last;
  }
  Time latest(Time OwedReply::* moment) const {
    return latest(moment, [](const OwedReply&) { return true; });
  }
  /// Those that have outlived their transaction, and are not forgotten.
  std::size_t count(Time now) const;
  /// How long the longest PDU of those may be.
  std::size_t longest(Time now) const;
  /// Oldest first, forgotten ones too.
  std::span<const OwedReply> all() const { return owed_; }

 private:
  std::vector<OwedReply> owed_;
};

}  // namespace rtugate
