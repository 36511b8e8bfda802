#pragma once

#include <cstddef>
#include <map>
#include <utility>

#include "common/base/time.hpp"
#include "common/modbus/pdu.hpp"
#include "gateway/core/device/read_records.hpp"

namespace rtugate {

/// The line's time for reads that are expected to fail. They go out as probes, one at a time and in
/// turn, and each that fails is made up for by a rest. Success is free.
///
/// A probe is a master's own read, so its turn is of use only when the master asks. The budget
/// therefore learns how often each read is asked, and saves up for one that is about to come.
class FailureBudget {
 public:
  /// One part of the line in 13 stays under a tenth over short stretches too.
  static constexpr int rest_per_probe = 12;
  /// Nothing is saved up for further reads of a device.
  static constexpr std::size_t max_claims = ReadRecords::max_records;

  struct Read {
    Address device;
    Digest digest;
    Time last_tried;
  };

  /// Whether the read may go out now, for up to `timeout`. If not, it is in line for a later turn.
  bool take_turn(const Read& read, Duration timeout, Time now);
  /// All that the last probe has wasted; zero if it was answered.
  void charge(Address device, Duration wasted, Time now);

 private:
  /// Greater is better.
  using Merit = std::pair<Duration, Duration>;

  struct Claim {
    Time last_tried;
    Time last_asked;
    /// Between its last two requests.
    Duration interval{};
    /// The longest interval of late, and its end. A master that retries, or a second one, makes
    /// short intervals in between.
    Duration pause{};
    Time pause_ended = long_ago;

    void note_interval(Duration latest, Time now);
    bool may_come(Time now, Time until) const;
  };

  /// Those of one device.
  struct Claims {
    Time last_failed_probe = long_ago;
    std::map<Digest, Claim> reads;

    Merit merit(const Claim& claim, Time now) const;
  };

  Claim note_asked(const Read& read, Time now);
  void forget_lapsed(Time now);
  bool is_better_one_coming(const Merit& merit, Time until, Time now) const;

  std::map<Address, Claims> devices_;
  Time free_at_ = long_ago;
  /// What had been saved up for the last probe.
  Duration saved_{};
};

}  // namespace rtugate
