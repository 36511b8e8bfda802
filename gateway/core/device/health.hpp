#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>

#include "gateway/core/device/read_records.hpp"
#include "gateway/core/line_observer.hpp"

namespace rtugate {

/// Whether a device answers, and which reads are expected to fail on it. A spell is a run of
/// silences with no reply between them.
class Health {
 public:
  /// 0 for never.
  void set_offline_after(int silences) { offline_after_ = silences; }
  void heard(Time now);
  /// `read` is null for a write.
  void stayed_silent(ReadRecord* read, Time now);
  /// Its silences so far say nothing about the next try.
  void start_afresh() { silences_ = std::min(silences_, 1); }

  /// Nothing before its first transaction.
  std::optional<DeviceState> state() const;
  Time last_heard() const { return last_heard_; }
  /// The read has failed since the device went silent, and that is offline. Or the device lives,
  /// but never answers this read.
  bool expects_failure(const ReadRecord& read) const;

  /// Whether both are silent, and may have been since the same moment.
  bool failed_together_with(const Health& other) const;
  /// One that failed with it is back, so its reads are tried until it is silent again.
  void expect_return() { is_expected_back_ = true; }
  bool is_expected_back() const { return is_expected_back_; }

  /// A read goes out that is expected to fail. Every second one may use `timeout_retries`.
  bool probe_begins(Time now) {
    last_probed_ = now;
    return probes_++ % 2 == 1;
  }
  Time last_probed() const { return last_probed_; }
  /// It holds only while the device lives, since it is for the sake of its other reads.
  void rest_from_probes_until(Time then) { probe_rest_ends_ = then; }
  bool rests_from_probes(Time now) const {
    return state() != DeviceState::offline && now < probe_rest_ends_;
  }

 private:
  int offline_after_ = 0;
  int silences_ = 0;
  std::uint64_t spell_ = 0;
  Time spell_began_ = long_ago;
  Time last_heard_ = long_ago;
  bool is_expected_back_ = false;
  unsigned probes_ = 0;
  Time last_probed_ = long_ago;
  Time probe_rest_ends_ = long_ago;
};

}  // namespace rtugate
