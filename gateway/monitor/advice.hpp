#pragma once

#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "config/settings.hpp"

namespace rtugate {

enum class Symptom {
  late_replies,
  needs_repeat,
  swapped_crc,
  echo,
  instant_copy,
  other_address,
  garbage,
  leading_zeros,
  shared_address,
  second_master,
  after_neighbour,
  equal_reads,
  impatient_master,
  unrouted_unit,
};

struct Advice {
  std::string_view kind;
  /// The address, or for `unrouted_unit` the unit; nothing where it is about a whole line.
  std::optional<int> subject;
  std::string text;
};

/// Counts signs of trouble. A symptom becomes advice when it has been seen often enough, and ends
/// when things have gone well for long enough or it has not been seen for five minutes.
class Evidence {
 public:
  static constexpr int whole_line = -1;

  /// `detail` is a time in milliseconds, of which the longest is kept; another address; or for
  /// garbage, 1 if it is all zeros.
  /// `line` is what the subject belongs to. New advice is logged.
  void seen(Symptom symptom, int subject, double detail, const LineSettings& line, Time now);
  /// There was an occasion for the symptom, and it did not show.
  void not_seen(Symptom symptom, int subject);
  void rule_out(Symptom symptom, int subject);

  /// No timeout under this is advised for the device.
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

  Advice advice_for(Symptom symptom, int subject, double detail, const LineSettings& line) const;

  std::map<std::pair<Symptom, int>, Signs> signs_;
  /// Each device's slowest reply, in milliseconds.
  std::map<int, double> slowest_;
};

}  // namespace rtugate
