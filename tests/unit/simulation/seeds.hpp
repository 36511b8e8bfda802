#pragma once

#include <cstdlib>
#include <optional>
#include <ranges>
#include <string>

// RTUGATE_SEEDS       how many runs each simulation has
// RTUGATE_FIRST_SEED  where they begin
// RTUGATE_TRANSCRIPT  a seed to run alone; the simulation of a line prints all that happens
namespace rtugate::test {

inline std::optional<unsigned> from_environment(const char* name) {
  const char* text = ::secure_getenv(name);
  return text != nullptr ? std::optional<unsigned>(std::stoul(text)) : std::nullopt;
}

inline std::optional<unsigned> seed_for_transcript() {
  return from_environment("RTUGATE_TRANSCRIPT");
}

inline auto seeds() {
  const auto alone = seed_for_transcript();
  const unsigned first = alone.value_or(from_environment("RTUGATE_FIRST_SEED").value_or(1));
  return std::views::iota(first,
                          first + (alone ? 1 : from_environment("RTUGATE_SEEDS").value_or(20)));
}

}  // namespace rtugate::test
