#pragma once

#include <cstdint>
#include <optional>

#include "config/settings.hpp"
#include "gateway/core/device/doubt.hpp"
#include "gateway/core/device/health.hpp"
#include "gateway/core/device/markers.hpp"
#include "gateway/core/device/memory/values.hpp"
#include "gateway/core/device/owed_replies.hpp"
#include "gateway/core/device/pace.hpp"
#include "gateway/core/line_observer.hpp"

namespace rtugate {

/// All that a line knows about one device, and what follows from it: when the device may be asked,
/// how long it is given, and whose reply a frame is. docs/reliability.md has a worked example.
class Device {
 public:
  /// What a reply turns out to be.
  struct Verdict {
    OwedReplies::Whose whose;
    /// The oldest transmission that it may answer.
    Transmission oldest;
    /// It can answer nothing but that request, and no write has gone out since.
    bool is_unambiguous;
    /// How soon a second reply would be whole, if the device has one ready. Zero if none is owed.
    Duration listen_for;
    /// The device may well have one ready, so nothing should be sent to any device meanwhile.
    bool expects_second;
    /// Where it is or may be late: the most that it can have taken.
    std::optional<Duration> lateness;
  };

  /// What it has learned stays, unless it is now spoken to in another way.
  void configure(const LineSettings& line, Address address);
  const DeviceSettings& settings() const { return settings_; }

  /// Until it is, the copy of a loopback may be the adapter's.
  void note_echo(bool is_known) { is_echo_known_ = is_known; }

  Step step(Time now) const;

  // Before a transaction, in device.cpp.

  /// A transmission of the PDU, with what the device's settings and record say of its reply.
  Transmission transmission_of(Bytes pdu, std::uint64_t request_id) const;
  /// Whether a read may go out again for no other reason than doubt. Some reads change a device.
  bool can_ask_again(Bytes pdu) const;
  /// Whether another request's reply is owed that could be taken for this one's.
  bool has_rival(const Transmission& request, Time now) const;
  /// The marker that is to go before the request, if one is needed and can be had.
  std::optional<Transmission> marker_for(const Transmission& request, Time now) const;
  /// Until when the request, or its marker, may not go.
  Wait wait_for(Bytes pdu, std::uint64_t request_id, Time now) const;
  /// If the read meets silence now, the device may be busy with a late reply until then.
  Time maybe_busy_until(Time now) const { return owed_.count(now) > 0 ? hiccup_until_ : long_ago; }
  Timeouts timeouts() const;
  /// How long the transmission waits for its reply to begin.
  Duration timeout_of(const Transmission& transmission) const;
  /// With "auto": when the first try of this read is overdue.
  std::optional<Duration> overdue_after(Bytes pdu, Time now) const;
  /// The gap, both frames, and a hopeful guess at the time that the device takes.
  Duration likely_round_trip(Bytes pdu) const;
  /// For a read that seems too slow for its master: whether it is time to see if that is so.
  bool may_prove_quick(Bytes pdu, Time now);
  bool is_expected_to_fail(Bytes pdu) const { return health_.expects_failure(reads_.of(pdu)); }
  /// What a probe of such a read costs the device, if it fails.
  Duration cost_of_probe(Bytes pdu) const;
  Time interval_ends() const { return last_asked_ + settings_.min_interval; }
  /// Whether this read may be merged with others, or widened to read ahead.
  bool may_widen(Bytes pdu, Time now) const;
  ReadCosts read_costs(Time now) const;
  Values::Refresh next_refresh(Time now);

  // During one, in learning.cpp like all that follow.

  void sent(const Transmission& transmission);
  void marker_not_sent(const Transmission& marker) { markers_.sent(marker); }
  /// Nothing if the reply fits no transmission.
  std::optional<Verdict> hear(const Reply& reply);
  void ended(const Transmission& transmission, Outcome outcome, bool was_heard, Time now);

  // Apart from its own transactions.

  /// A write has gone out that may have reached it.
  void note_write();
  /// Another line has the port, and numbers its requests anew.
  void note_new_line() { owed_.forget_request_ids(); }
  /// The other may be the same device, behind a port that is now named differently.
  void inherit_debts(const Device& other) { owed_.inherit(other.owed_); }
  /// The port has been closed from `since` until `now`.
  void port_reopened(Time since, Time now);

  const OwedReplies& owed() const { return owed_; }
  const ReadRecords& reads() const { return reads_; }
  const Pace& pace() const { return pace_; }
  Values& values() { return values_; }
  Health& health() { return health_; }
  const Health& health() const { return health_; }

 private:
  using Debt = OwedReplies::Debt;

  /// The full timeout; less for a read that is expected to fail, and more for one that is slow.
  Duration full_timeout_of(Bytes pdu) const;
  /// How long after its timeout a reply is counted on.
  Duration debt_lifetime() const;
  Duration wire_time(std::size_t pdu_size) const;
  bool lacks_marker_for(const Transmission& request, Time now) const;
  bool is_too_slow_to_count() const;
  bool has_just_answered() const;
  Time rivals_hold_until(const Transmission& request, Time now) const;
  Duration weigh(const Reply& reply, const OwedReplies::Settlement& settlement,
                 std::size_t still_owed);
  void remember(const Reply& reply, const Debt& debt);

  Address address_{};
  DeviceSettings settings_;
  Framing framing_ = Framing::rtu;
  TransactionIds transaction_ids_ = TransactionIds::checked;
  DirectionSettings direction_;
  bool is_remote_ = false;
  bool is_echo_known_ = false;

  OwedReplies owed_;
  Markers markers_;
  Doubt doubt_;
  Pace pace_;
  Health health_;
  ReadRecords reads_;
  Values values_;

  /// No marker could be had for the last request that needed one.
  bool goes_by_time_ = false;
  Time last_asked_ = long_ago;
  Time last_reply_ = long_ago;
  /// Its last reply was a marker's, and the first transaction since then has not ended.
  bool follows_marker_ = false;
  /// The end of the first request that has met silence since its last reply.
  Time first_silence_ = never;
  /// From the end of its last reply until a second one would be whole.
  Duration listening_time_{};
  /// The end of the window after a silence that may be a mere hiccup.
  Time hiccup_until_ = long_ago;
  /// A device that is late must not be given a backlog.
  Time catching_up_until_ = long_ago;
};

}  // namespace rtugate
