#pragma once

#include <array>
#include <map>

#include "tests/unit/simulation/progress_oracle.hpp"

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
    const bool with_markers = run.scenario.all_answer_markers();
    requests[with_markers].first += verdict.served_among_faults;
    requests[with_markers].second += verdict.asked_among_faults;
    auto& worst = slowest[ProgressOracle::allowed_in(run.scenario)];
    worst = std::max(worst, {verdict.recovery, seed});
    for (const auto& limit : verdict.within_limits) within_limits[limit].add(seed);
    for (const std::string_view promise : verdict.violations) broken[promise].add(seed);
  }

  void print() const {
    fmt::print("{} runs, {} transactions ({} among faults), {} right values\n", runs, transactions,
               among_faults, right_values);
    for (const auto& [allowed, worst] : slowest) {
      fmt::print("{:6} s to recover at worst where {} s are allowed, with seed {}\n",
                 in_seconds(worst.first), allowed / 1s, worst.second);
    }
    for (const auto& [with_markers, counts] : requests) {
      fmt::print("{:6.1f}% of polls served among faults where {} devices answer the loopback\n",
                 100.0 * static_cast<double>(counts.first) / static_cast<double>(counts.second),
                 with_markers ? "all" : "not all");
    }
    for (const auto& [limit, cases] : within_limits)
      cases.print(limit.first ? "wrong, with markers" : "wrong, without", to_string(limit.second));
    for (const auto& [promise, cases] : broken) cases.print("broken", promise);
  }

  /// For the table in tests/README.md, whose head comes with the first row.
  void print_row(std::string_view transport) const {
    [[maybe_unused]] static const bool has_head = print_head();
    const auto times = [this](bool with_markers, std::size_t limit) {
      const auto found = within_limits.find({with_markers, static_cast<Limit>(limit)});
      return found == within_limits.end() ? 0 : found->second.times;
    };
    fmt::print("| {} | {} | {} |", transport, transactions, broken.size());
    for (std::size_t limit = 0; limit < limit_headings.size(); ++limit)
      fmt::print(" {} / {} |", times(true, limit), times(false, limit));
    for (const auto& [allowed, worst] : slowest)
      fmt::print(" {} of {} s;", in_seconds(worst.first), allowed / 1s);
    fmt::print(" |\n");
  }

  /// In the order of `Limit`.
  static constexpr std::array limit_headings{
      "Older than its request", "Forgotten", "Past the window", "Coincidence",
      "Echo not yet known",     "Checksum",  "Inner frame"};

  static bool print_head() {
    fmt::print("| Transport | Transactions | Broken promises | {} | Slowest recoveries |\n|",
               fmt::join(limit_headings, " | "));
    for (std::size_t column = 0; column < limit_headings.size() + 4; ++column) fmt::print("---|");
    fmt::print("\n");
    return true;
  }

  std::size_t runs = 0;
  std::size_t transactions = 0;
  std::size_t among_faults = 0;
  std::size_t right_values = 0;
  /// The time and the seed, by the time that is allowed.
  std::map<Duration, std::pair<Duration, unsigned>> slowest;
  /// Served and asked, by whether all devices answer the loopback.
  std::map<bool, std::pair<std::size_t, std::size_t>> requests;
  std::map<std::pair<bool, Limit>, Cases> within_limits;
  std::map<std::string_view, Cases> broken;
};

}  // namespace rtugate::test
