#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "gateway/core/device/likeness.hpp"
#include "gateway/core/device/read_records.hpp"
#include "gateway/core/transmission.hpp"

namespace rtugate {

/// The replies that one device still owes. RTU has no transaction id, so a late reply would pass
/// for the answer to the next request of its kind. But a device answers in order, and at most once
/// for each transmission, so replies can be counted: each settles the oldest debt that it fits, and
/// all before that. With k owed, reply k+1 is surely to a later transmission.
class OwedReplies {
 public:
  /// More than any device keeps requests for.
  static constexpr std::size_t max_debts = 1024;

  /// What can show that older replies will not come.
  enum class Proof { undecided, by_marker, by_time };

  /// A transmission that may not have had its reply.
  struct Debt {
    Transmission transmission;
    /// What the same read had brought before.
    LastReply before;
    /// Whether the request can go out again if its reply is in doubt.
    bool can_be_asked_again = false;
    Proof proof = Proof::undecided;
    /// No write has followed it, so its reply is good for a repeat of the same read.
    bool is_fresh = true;
    /// Its transaction is still under way.
    bool is_open = true;
    /// A reply came in its turn, but settled an older debt. So it may have had its own already.
    bool is_spare = false;
    /// Until then it holds back requests that cannot be asked again.
    Time window_ends = never;
    /// After that it is not counted, and only serves to recognise its reply.
    Time forgotten_at = never;
  };

  enum class Whose {
    /// It answers the open transmission, or an earlier one of the same request.
    open,
    /// It may answer the open transmission, or another request.
    doubtful,
    /// It answers only transmissions whose transactions are over.
    earlier,
  };

  struct Settlement {
    Whose whose;
    /// The oldest that the reply fits.
    Debt debt;
    /// All that it fits are the same request.
    bool is_unambiguous;
    /// When the newest request that it fits had gone out.
    Time newest_ended;
    /// The open request has waited out the window of every other debt that the reply fits.
    bool has_outwaited_all = false;
  };

  /// A transaction begins.
  void open(const Transmission& transmission, const LastReply& before, bool can_be_asked_again,
            Proof proof);
  /// It ends. Its debt stays unless a reply has settled it.
  void close(Time window_ends, Time forgotten_at);
  /// Nothing if the reply fits no debt at least so well.
  std::optional<Settlement> settle(const Reply& reply, Likeness least);
  /// Whether it fits one that was not forgotten at that time.
  bool may_settle(const Reply& reply, Time at) const;
  /// The spares of a read that has been answered will look like that reply.
  void note_reply(Bytes read, const LastReply& reply);
  /// A reply from before a write must not answer a read from after it.
  void note_write();

  /// Puts off forgetting the debts that are counted at `now`.
  void keep_at_least_until(Time then, Time now);
  /// For all debts, or those of one function.
  void keep_at_most_until(Time then, std::optional<std::uint8_t> function = std::nullopt);
  /// Makes what was owed at `since` owed for as much longer as has passed until `now`.
  void stand_still(Time since, Time now);
  void forget_request_ids();
  void clear() { debts_.clear(); }

  /// Whether another request's reply is owed that could pass for this one's. With `by_function`,
  /// an exception counts too.
  bool has_rival(const Transmission& request, Time now, bool by_function = false) const;
  /// When the window ends of the last debt whose reply this request could take for its own.
  Time window_of_rivals(const Transmission& request) const;
  /// When the last debt is forgotten whose reply could be as long as this read's.
  Time rivals_forgotten_at(const Transmission& read, std::optional<std::size_t> length) const;
  /// When the last debt is forgotten: of all, of this function, and of this very request.
  Time all_forgotten_at() const;
  Time function_forgotten_at(std::uint8_t function) const;
  Time request_forgotten_at(Bytes pdu) const;
  /// Those that have outlived their transaction, and are not forgotten.
  std::size_t count(Time now) const;
  /// How long the longest PDU of those may be.
  std::size_t longest(Time now) const;
  /// The longest that one of those has been seen to take.
  Duration slowest(Time now) const;
  /// Oldest first, forgotten ones too.
  std::span<const Debt> all() const { return debts_; }

 private:
  std::vector<Debt> debts_;
};

}  // namespace rtugate
