#pragma once

#include <cstdint>
#include <random>

namespace rtugate::test {

/// The same rolls for a seed on every machine, which the standard's distributions do not promise.
class Dice {
 public:
  explicit Dice(unsigned seed) : engine_(seed) {}

  int roll(unsigned sides) { return static_cast<int>(engine_() % sides); }
  bool one_in(unsigned sides) { return roll(sides) == 0; }
  std::uint8_t byte(unsigned below = 256) { return static_cast<std::uint8_t>(roll(below)); }

 private:
  std::mt19937 engine_;
};

}  // namespace rtugate::test
