#pragma once

#include <map>
#include <utility>
#include <vector>

#include "gateway/monitor/advice/advice.hpp"
#include "gateway/monitor/ring.hpp"

namespace rtugate {

/// Counts signs of trouble. A symptom becomes advice when it has been seen often enough, and ends
/// when things have gone well for long enough or it has not been seen for five minutes.
class Evidence {
 public:
  /// Of details that are a device's times, the longest is kept.
  /// `line` is what the subject belongs to. New advice is logged.
  void seen(Symptom symptom, int subject, double detail, const LineSettings& line, Time now);
  /// There was an occasion for the symptom, and it did not show.
  void not_seen(Symptom symptom, int subject);
  void rule_out(Symptom symptom, int subject);

  void answered_in(int address, Duration time);

  std::vector<Advice> advice(const LineSettings& line, Time now) const;

 private:
  struct Signs {
    int count = 0;
    int good_since = 0;
    double detail = 0;
    Time last = long_ago;
    bool logged = false;
  };

  Advice advise(Symptom symptom, int subject, double detail, const LineSettings& line) const;

  std::map<std::pair<Symptom, int>, Signs> signs_;
  /// How long each device's last replies took.
  std::map<int, Ring<Duration, 16>> reply_times_;
};

}  // namespace rtugate
