#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "gateway/core/bus/transmission.hpp"

namespace rtugate {

/// Keeps account of the replies that devices still owe. RTU has no transaction id, so a reply that
/// comes after its timeout would pass for the answer to the next request of its kind.
class LateReplyGuard {
 public:
  /// Equal transmissions that have had no reply.
  struct Debt {
    /// The last of them.
    Transmission transmission;
    int replies = 1;
    /// Until then it holds requests back. Afterwards it only serves to recognise its reply.
    Time owed_until;
    /// Whether the same read may go out again and take the owed reply for its own.
    bool repeatable = true;
  };

  /// From when on this request cannot be confused with a reply that is owed.
  Time clear_at(Address address, Bytes pdu, std::uint64_t request_id) const;
  /// Makes repeats of a read wait too. Each repeat prolongs the debt, so others would never go.
  void stop_repeats(Address address, std::uint8_t function);
  /// A reply from before a write must not answer a read from after it.
  void write_sent(Address address, bool is_broadcast);

  void unanswered(const Transmission& transmission, Time owed_until);
  /// The reply may have been one that was owed. Then this transmission's own is owed instead.
  void answered(const Transmission& transmission, Time owed_until);
  /// Settles one reply of this debt.
  void settle(const Debt& debt);
  /// Makes what was owed at `since` owed for as much longer as has passed until `now`.
  void stand_still(Time since, Time now);

  std::span<const Debt> debts_of(Address address) const;
  bool is_owed(Address address, Time now) const;
  /// Whether any device owes a reply that could be `size` bytes long or longer.
  bool owes_reply_of(std::size_t size, Time now) const;

 private:
  std::map<Address, std::vector<Debt>> debts_;
};

}  // namespace rtugate
