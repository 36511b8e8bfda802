#pragma once

#include <cstddef>
#include <optional>

#include "gateway/core/device/device_facts.hpp"
#include "gateway/core/device/owed_replies.hpp"
#include "gateway/core/device/pace.hpp"
#include "gateway/core/device/read_times.hpp"
#include "gateway/core/line_observer.hpp"

namespace rtugate {

/// How long a device's transactions take, and how long they are given.
class Timing {
 public:
  struct Measured {
    /// The most that the reply can have taken.
    Duration at_most;
    /// Its transaction was over, or had had a reply already.
    bool is_late;
    /// It is not late, and came as soon as the device's replies do.
    bool is_prompt;
  };

  explicit Timing(const DeviceFacts& facts) : facts_(facts) {}

  Timeouts timeouts() const;
  /// How long the transmission waits for its reply to begin.
  Duration timeout_of(const Transmission& transmission) const;
  /// The full timeout; less for a read that is expected to fail, and more for one that is slow.
  Duration full_timeout_of(Bytes pdu) const;
  /// With "auto": when the first try of this read is overdue, if no reply is owed.
  std::optional<Duration> overdue_after(Bytes pdu) const;
  /// Whether it usually takes longer than any timeout that it can get.
  bool is_always_late() const;
  /// The gap, both frames, and a hopeful guess at the time that the device takes.
  Duration likely_round_trip(Bytes pdu) const;
  ReadCosts read_costs(Time now) const;
  /// For one frame and the silence before it.
  Duration wire_time(std::size_t pdu_size) const;
  const Pace& pace() const { return pace_; }

  /// Learns from a reply how quick the device is.
  Measured measure(const Reply& reply, const OwedReplies::Settlement& settlement);
  /// A read has brought its values, after that time.
  void note_read(const Transmission& read, Duration took, Time now);
  void stayed_silent(Time now) { pace_.stayed_silent(facts_.health.is_offline(), now); }
  void start_afresh();

 private:
  const DeviceFacts& facts_;
  const DeviceSettings& settings_ = facts_.settings;
  Pace pace_;
  ReadTimes read_times_;
};

}  // namespace rtugate
