#pragma once

#include <rapidcheck.h>

#include "tests/support/hex.hpp"

namespace rtugate::test {

inline Data any_bytes(std::size_t count) {
  return *rc::gen::container<Data>(
      count, rc::gen::resize(rc::kNominalSize, rc::gen::arbitrary<std::uint8_t>()));
}

inline std::size_t from_1_to(std::size_t highest) {
  return *rc::gen::inRange<std::size_t>(1, highest + 1);
}

}  // namespace rtugate::test
