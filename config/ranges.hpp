#pragma once

#include <vector>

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

}  // namespace rtugate
