#pragma once

#include <cstdint>
#include <initializer_list>
#include <random>

#include "common/base/time.hpp"

namespace rtugate::test {

/// The same rolls for a seed on every machine, which the standard's distributions do not promise.
class Dice {
 public:
  explicit Dice(unsigned seed) : engine_(seed) {}

  int roll(std::size_t sides) { return static_cast<int>(engine_() % sides); }
  bool one_in(unsigned sides) { return roll(sides) == 0; }
  std::uint8_t byte(unsigned below = 256) { return static_cast<std::uint8_t>(roll(below)); }
  /// In whole milliseconds from `least`.
  Duration between(Duration least, Duration most) {
    return least + 1ms * roll(static_cast<std::size_t>((most - least) / 1ms) + 1);
  }
  template <typename Value>
  Value one_of(std::initializer_list<Value> values) {
    return values.begin()[roll(values.size())];
  }

 private:
  std::mt19937 engine_;
};

}  // namespace rtugate::test
