#pragma once

#include <fmt/core.h>

#include <cstdio>

#include "common/base/expected.hpp"
#include "common/base/log.hpp"

namespace rtugate {

inline constexpr int exit_success = 0;
inline constexpr int exit_failure = 1;
inline constexpr int exit_bad_usage = 2;

/// Tells the user of a command, on stderr.
inline void say(std::string_view text) {
  fmt::print(stderr, "rtugate: {}\n", log::printable(text));
}

inline int refuse(const Problem& problem) {
  say(problem.message);
  return exit_bad_usage;
}

inline int fail(const Problem& problem) {
  say(problem.message);
  return exit_failure;
}

}  // namespace rtugate
