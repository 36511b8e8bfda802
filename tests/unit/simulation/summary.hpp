#pragma once

#include <map>

#include "tests/unit/simulation/run.hpp"

namespace rtugate::test {

/// The verdicts of many runs.
struct Summary {
  struct Cases {
    std::size_t times = 0;
    std::vector<unsigned> seeds;

    void add(unsigned seed) {
      ++times;
      if (seeds.empty() || seeds.back() != seed) seeds.push_back(seed);
    }
    void print(std::string_view heading, std::string_view kind) const {
      const auto first = std::span(seeds).first(std::min<std::size_t>(seeds.size(), 10));
      fmt::print("{:8} {}: {}; in {} runs, first with seeds {}\n", times, heading, kind,
                 seeds.size(), fmt::join(first, " "));
    }
  };

  void add(unsigned seed, const Run& run) {
    const Verdict& verdict = run.verdict;
    ++runs;
    transactions += verdict.transactions;
    among_faults += verdict.among_faults;
    right_values += verdict.right_values;
    auto& worst = slowest[{run.scenario.load, run.scenario.has_lasting_faults}];
    worst = std::max(worst, {verdict.recovery, seed});
    for (const Limit limit : verdict.within_limits) within_limits[limit].add(seed);
    for (const std::string_view promise : verdict.violations) broken[promise].add(seed);
  }

  void print() const {
    fmt::print("{} runs, {} transactions ({} among faults), {} right values\n", runs, transactions,
               among_faults, right_values);
    for (const auto& [kind, worst] : slowest) {
      fmt::print("{:6} s to recover at worst: {} load{}, with seed {}\n", in_seconds(worst.first),
                 to_string(kind.first), kind.second ? " and lasting faults" : "", worst.second);
    }
    for (const auto& [limit, cases] : within_limits)
      cases.print("within a limit", to_string(limit));
    for (const auto& [promise, cases] : broken) cases.print("broken", promise);
  }

  std::size_t runs = 0;
  std::size_t transactions = 0;
  std::size_t among_faults = 0;
  std::size_t right_values = 0;
  /// The time and the seed, by the load and whether faults last.
  std::map<std::pair<Load, bool>, std::pair<Duration, unsigned>> slowest;
  std::map<Limit, Cases> within_limits;
  std::map<std::string_view, Cases> broken;
};

}  // namespace rtugate::test
