#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "common/base/time.hpp"

namespace rtugate {

/// Dates the bytes that wait in a socket. Each mark says how many had come by its time, so all
/// further ones came later. To lack a mark only makes bytes seem older than they are.
class ArrivalMarks {
 public:
  static constexpr std::size_t limit = 32;
  static constexpr Duration spacing = 10ms;

  /// Whether it is time for another. It says so once in each `spacing`.
  bool take_turn(Time now);
  void add(std::uint64_t arrived, Time now);
  /// Forgets the marks that reading has reached, and gives the time of the last.
  std::optional<Time> pass(std::uint64_t taken);
  void clear() { marks_.clear(); }

 private:
  struct Mark {
    std::uint64_t arrived;
    Time at;
  };

  void thin_out();

  std::vector<Mark> marks_;
  Time next_turn_ = long_ago;
};

}  // namespace rtugate
