#pragma once

#include <map>
#include <utility>
#include <vector>

#include "gateway/monitor/advice.hpp"

namespace rtugate {

/// Counts signs of trouble. A symptom becomes advice when it has been seen often enough, and ends
/// when things have gone well for long enough or it has not been seen for five minutes.
class Evidence {
 public:
  /// Of details that are times, the longest is kept.
  /// `line` is what the subject belongs to. New advice is logged.
  void seen(Symptom symptom, int subject, double detail, const LineSettings& line, Time now);
  /// There was an occasion for the symptom, and it did not show.
  void not_seen(Symptom symptom, int subject);
  void rule_out(Symptom symptom, int subject);

  void answered_in(int address, double milliseconds);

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
  /// Each device's slowest reply, in milliseconds.
  std::map<int, double> slowest_;
};

}  // namespace rtugate
