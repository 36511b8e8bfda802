#pragma once

#include <optional>
#include <string>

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

/// What has been seen of one symptom.
struct Observation {
  /// The subject of `echo` and `second_master`.
  static constexpr int whole_line = -1;

  Symptom symptom;
  /// An address, or for `unrouted_unit` a unit.
  int subject;
  /// A time in milliseconds; another address; or for `garbage`, 1 if it is all zeros.
  double detail;
  /// The slowest of the device's last replies, in milliseconds. No time under it is advised.
  double slowest_reply;
};

/// Puts it into words, with the setting that cures it.
Advice advice_for(const Observation& observation, const LineSettings& line);

}  // namespace rtugate
