#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "common/base/expected.hpp"

namespace rtugate {

/// A set of numbers, such as units or register addresses.
class Ranges {
 public:
  struct Interval {
    int first;
    int last;
    bool operator==(const Interval&) const = default;
  };

  Ranges() = default;
  Ranges(int first, int last) { add(first, last); }

  void add(int first, int last);

  bool contains(int value) const { return covers(value, value); }
  /// Whether every number from `first` to `last` is in the set.
  bool covers(int first, int last) const;
  /// In rising order; no two touch.
  const std::vector<Interval>& intervals() const { return intervals_; }

  bool operator==(const Ranges&) const = default;

 private:
  std::vector<Interval> intervals_;
};

/// "1-10, 20".
std::string to_string(const Ranges& ranges);
/// Takes "1-10, 20", with numbers from `lowest` to `highest`.
Expected<Ranges> parse_ranges(std::string_view text, int lowest, int highest);

}  // namespace rtugate
