#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "common/base/time.hpp"
#include "gateway/values/map.hpp"

namespace rtugate::values {

/// One request, and the registers that it is for.
struct Read {
  Block block;
  /// In the order of their blocks.
  Registers registers;

  bool is_joined() const { return registers.front()->block != registers.back()->block; }
};

/// Says which registers of one device share a read, and learns where that fails. A scale factor
/// that cannot share its value's read gets one before and one after it, so that a change shows.
class Planner {
 public:
  static constexpr Duration split_lifetime = 10min;

  /// Without a `max_hole`, nothing is joined.
  Planner(const Map& map, std::optional<int> max_hole) : map_(map), max_hole_(max_hole) {}

  std::vector<Read> together(const Registers& registers, Time now) const;
  static std::vector<Read> apart(const Registers& registers);

  /// It is split at its holes, or else in the middle, unless one of its registers turns out to
  /// fail.
  void joined_read_failed(const Read& read, Time now);
  /// It is read alone, and last, until it works. That explains why `joined` has failed.
  void failed_alone(const Block& block, const std::optional<Block>& joined);
  void worked(const Block& block) { failing_.erase(block); }

  /// Another of them each time.
  const Register* pick_next(const Registers& registers) {
    return registers[turn_++ % registers.size()];
  }

 private:
  bool may_join(const Read& read, const Register& next, Time now) const;

  const Map& map_;
  std::optional<int> max_hole_;
  std::set<Block> failing_;
  /// Until when each of these begins a read.
  std::map<Block, Time> splits_;
  std::size_t turn_ = 0;
};

}  // namespace rtugate::values
