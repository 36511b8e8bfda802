#pragma once

#include <fmt/format.h>

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "gateway/core/outcome.hpp"
#include "tests/unit/simulation/scenario.hpp"

namespace rtugate::test {

/// Bytes for the transcript, which become text only if it is printed.
struct Hex {
  Bytes bytes;
};

/// The kinds of wrong value that docs/reliability.md and rules/limits.md admit.
enum class Limit {
  repeated_read,
  forgotten,
  not_repeatable,
  faked_evidence,
  unknown_echo,
  checksum,
  inner_frame
};

constexpr std::string_view to_string(Limit limit) {
  return std::array{
      "the late reply to the same read",
      "a reply later than it is remembered",
      "a reply later than the window, to a request that cannot be asked again",
      "evidence by coincidence",
      "the copy of a write, before it is known whether the adapter echoes",
      "a checksum that passed by chance",
      "a frame in register data, whose start was lost"}[static_cast<std::size_t>(limit)];
}

/// What a run has shown.
struct Verdict {
  std::vector<std::string_view> violations;
  /// The wrong values that those admit, each with whether its device answers the loopback.
  std::vector<std::pair<bool, Limit>> within_limits;
  std::size_t transactions = 0;
  /// Those of them that came before the faults ended.
  std::size_t among_faults = 0;
  std::size_t right_values = 0;
  /// Requests under a polling load that a healthy line would answer.
  std::size_t asked_among_faults = 0;
  std::size_t served_among_faults = 0;
  /// From the end of the faults until the masters were served for good.
  Duration recovery{};
};

/// What all parts of one run share.
class Run {
 public:
  static constexpr Time start = Time{} + 1h;

  Run(const Medium& transport, unsigned seed, bool prints)
      : dice(seed), scenario(transport, dice), prints_(prints) {
    if (prints) fmt::print("{}, seed {}: {}\n", transport.name, seed, scenario.describe());
  }

  /// A line of the transcript.
  template <typename... Args>
  void note(fmt::format_string<const Args&...> text, const Args&... args) const {
    if (!prints_) return;
    fmt::print("{:9.4f} {}\n", seconds(now), fmt::format(text, args...));
  }
  static double seconds(Time at) { return in_seconds(at - start); }

  void expect(bool holds, std::string_view otherwise, Bytes pdu = {}) {
    if (holds) return;
    note("VIOLATION {}: {}", otherwise, to_hex(pdu));
    verdict.violations.push_back(otherwise);
  }

  Dice dice;
  const Scenario scenario;
  Time now = start;
  /// No new fault begins any more.
  bool is_calm = false;
  Verdict verdict;

 private:
  bool prints_;
};

/// A request as its master sees it, which is one however often it is sent again while it is open.
struct Ask {
  Query query;
  int master = 0;
  Time sent;
  /// By its master's rule.
  Time answer_by = never;
  /// What the line has made of it.
  std::optional<Data> reply;
  bool is_served = false;
};

}  // namespace rtugate::test

template <>
struct fmt::formatter<rtugate::test::Hex> : fmt::formatter<std::string> {
  auto format(rtugate::test::Hex hex, format_context& context) const {
    return formatter<std::string>::format(rtugate::to_hex(hex.bytes), context);
  }
};
