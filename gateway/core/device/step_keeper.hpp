#pragma once

#include <cstdint>
#include <optional>

#include "gateway/core/device/doubt.hpp"
#include "gateway/core/device/markers.hpp"
#include "gateway/core/device/owed_replies.hpp"
#include "gateway/core/device/timing.hpp"

namespace rtugate {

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

/// Keeps a late reply from passing for another request's. It says whose reply a frame is, and what
/// must happen before a request may go. docs/timeouts.md has a worked example.
class StepKeeper {
 public:
  StepKeeper(const DeviceFacts& facts, const Timing& timing) : facts_(facts), timing_(timing) {}

  Step step(Time now) const;
  /// Whether another request's reply is owed that could be taken for this one's.
  bool is_confusable(const Transmission& request, Time now) const;
  /// The marker that is to go before the request, if one is needed and can be had.
  std::optional<Transmission> marker_for(const Transmission& request, Time now) const;
  /// Until when the request, or its marker, may not go.
  Wait wait_for(Bytes pdu, std::uint64_t request_id, Time now) const;
  /// If the read meets silence now, the device may be busy with a late reply until then.
  Time maybe_busy_until(Time now) const { return owed_.count(now) > 0 ? busy_until_ : long_ago; }
  /// For how long the device's other reads may be held up if this one meets silence.
  Duration cost_of_silence(Bytes pdu) const;
  const OwedReplies& owed() const { return owed_; }
  OwedReplies& owed() { return owed_; }

  void sent(const Transmission& transmission);
  void marker_not_sent(const Transmission& marker) { markers_.sent(marker); }
  /// For a reply that has just been settled and measured, and is not in the facts yet.
  Verdict judge(const Reply& reply, const OwedReplies::Settlement& settlement,
                const Timing::Measured& measured);
  void ended(const Transmission& transmission, Outcome outcome, bool was_heard, Time now);
  /// A device that is late must not be given a backlog.
  void let_catch_up(Time since);
  /// What is owed stays.
  void start_afresh();

 private:
  bool lacks_marker_for(const Transmission& request, Time now) const;
  Time held_until(const Transmission& request, Time now) const;
  bool is_too_slow_to_count() const;
  /// How long after its timeout a reply is counted on.
  Duration owed_for() const;
  void forget_if_doubt_is_over(const OwedReplies::Settlement& settlement, Time then);

  const DeviceFacts& facts_;
  const DeviceSettings& settings_ = facts_.settings;
  const Timing& timing_;
  OwedReplies owed_;
  Markers markers_;
  Doubt doubt_;
  /// No marker could be had for the last request that needed one.
  bool lacks_marker_ = false;
  /// Its last reply was a marker's, and the first transaction since then has not ended.
  bool follows_marker_ = false;
  /// From the end of its last reply until a second one would be whole.
  Duration listening_time_{};
  /// The end of the window after a silence that may be a mere delay.
  Time busy_until_ = long_ago;
  Time catching_up_until_ = long_ago;
};

}  // namespace rtugate
