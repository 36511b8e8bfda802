#pragma once

#include <vector>

#include "tests/unit/simulation/scenario.hpp"

namespace rtugate::test {

/// How a master behaves, after the real ones that it is named for.
struct Habits {
  enum class AfterSilence { goes_on, sends_again, reconnects };

  std::string_view name;
  Duration timeout;
  AfterSilence after_silence = AfterSilence::goes_on;
  /// How often it tries one request, a write too.
  int tries = 1;
  /// After 0x0A or 0x0B it reconnects, and tries again if it has tries left.
  bool reconnects_after_failure = false;
  /// A reply with an old id fails the request that it is waiting for.
  bool is_spoiled_by_late_reply = false;
  bool has_one_id = false;
  Framing framing = Framing::mbap;
  /// How many requests it keeps open.
  int depth = 1;

  MasterRule rule;
  IpAddress ip;
  /// It asks so many, and then pauses.
  int burst = 1;
  Duration pause{};
  /// It polls these in turn.
  std::vector<Query> reads;
};

std::vector<Habits> choose_masters(const Scenario& scenario, Dice& dice);

}  // namespace rtugate::test
