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
  void stayed_silent(ReadRecord* read, bool is_retry, Time now);
  /// Its silences so far say nothing about the next try.
  void start_afresh() { silences_ = std::min(silences_, 1); }

  /// Nothing before its first transaction.
  std::optional<DeviceState> state() const;
  bool is_offline() const { return offline_after_ > 0 && silences_ >= offline_after_; }
  Time last_heard() const { return last_heard_; }
  /// The read has failed since the device went silent, and that is offline. Or the device lives,
  /// but never answers this read.
  bool expects_failure(const ReadRecord& read) const;

  /// Whether both are silent, and may have been since the same moment.
  bool failed_together_with(const Health& other) const;
  /// One that failed with it is back, so its reads are tried until it is silent again.
  void expect_return() { is_expected_back_ = true; }
  bool is_expected_back() const { return is_expected_back_; }

 private:
  int offline_after_ = 0;
  bool is_silent_ = false;
  /// Those of the present spell that tell of the device, and not of one read.
  int silences_ = 0;
  std::uint64_t spell_ = 0;
  Time spell_began_ = long_ago;
  Time last_heard_ = long_ago;
  bool is_expected_back_ = false;
};

}  // namespace rtugate
