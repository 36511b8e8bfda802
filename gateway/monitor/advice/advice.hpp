#pragma once

#include <optional>
#include <string>

#include "config/settings.hpp"
#include "gateway/monitor/advice/symptom.hpp"

namespace rtugate {

struct Advice {
  std::string_view kind;
  /// The address, or for `unrouted_unit` the unit; nothing where it is about a whole line.
  std::optional<int> subject;
  std::string text;
};

/// What has been seen of one symptom.
struct Observation {
  /// The subject of a symptom that `is_about_line`.
  static constexpr int whole_line = -1;

  Symptom symptom;
  /// An address, or for `unrouted_unit` a unit.
  int subject;
  Sighting sighting;
  /// The slowest of the device's last replies, in milliseconds. No time under it is advised.
  double slowest_reply;
};

/// Puts it into words, with the setting that cures it. The loader takes every value that it names.
Advice advice_for(const Observation& observation, const LineSettings& line);

}  // namespace rtugate
