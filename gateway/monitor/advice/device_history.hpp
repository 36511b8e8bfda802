#pragma once

#include <bitset>
#include <deque>
#include <optional>

#include "config/settings.hpp"

namespace rtugate {

/// How a device's last transactions went, for the symptoms that only show across several.
class DeviceHistory {
 public:
  struct Attempt {
    Time started;
    Time ended;
    bool answered = false;
    bool timed_out = false;
    /// Whose transaction it followed with no more than the gap between.
    enum class After { rest, itself, neighbour } after = After::rest;
  };

  /// If the device has for long answered only when asked again, and did so now, gives the time
  /// since it was first asked. A repeat takes a late reply for its own, and so hides it.
  std::optional<Duration> add(const Attempt& attempt, const DeviceSettings& settings);

  /// A reply may have been a late one, by so much. Whether the device is only ever heard in this
  /// way, after silences that no timeout stretches to. A master that asks without a break leaves it
  /// no other time to answer.
  bool add_doubtful(std::optional<Duration> lateness);
  /// A late reply explains the silences before it.
  void add_late() { unanswered_.clear(); }

  /// Whether all its failures came right after a neighbour, and that is unlikely to be chance.
  bool fails_only_after_neighbour() const { return after_neighbour_.explains_failures(); }
  /// The same, where its own replies count too.
  bool fails_only_without_rest() const { return without_rest_.explains_failures(); }

 private:
  /// The last attempts of one kind.
  struct Tally {
    std::bitset<32> failures;
    std::size_t attempts = 0;

    void add(bool failed);
  };

  /// The last attempts with and without one circumstance.
  struct Comparison {
    Tally with;
    Tally without;

    void add(bool has_it, bool failed) { (has_it ? with : without).add(failed); }
    bool explains_failures() const;
  };

  void forget_expired(Time now, const DeviceSettings& settings);

  /// When the requests began that may still bring a late reply, oldest first.
  std::deque<Time> unanswered_;
  /// Those in a row that have ended in a doubtful reply.
  std::size_t long_silences_ = 0;
  /// A set bit is a first try that was not answered.
  Tally first_tries_;
  Comparison after_neighbour_;
  Comparison without_rest_;
};

}  // namespace rtugate
