#include "tests/unit/simulation/habits.hpp"

namespace rtugate::test {
namespace {

using enum Habits::AfterSilence;

/// Under a polling load, a healthy line answers all masters at once within this time.
constexpr Duration round_of_polls = 400ms;

Habits random_kind(Load load, Dice& dice) {
  switch (dice.roll(load == Load::impatient ? 2 : 10)) {
    case 0:
      return {"Node-RED", 1s, reconnects};
    case 1:
      return {"Telegraf", 1s, reconnects, 1, true};
    case 2:
      return {"pymodbus", 3s, sends_again, 4};
    case 3:
      return {"openHAB", 3s, reconnects, 3, true};
    case 4:
      return {.name = "libmodbus", .timeout = 500ms, .is_spoiled_by_late_reply = true};
    case 5:
      return {.name = "one id", .timeout = dice.one_of({500ms, 1000ms}), .has_one_id = true};
    case 6:
    case 7:
      return {.name = "RTU over TCP",
              .timeout = dice.between(load == Load::polling ? 500ms : 101ms, 1100ms),
              .has_one_id = true,
              .framing = Framing::rtu};
    default:
      return {.name = "pipelining", .timeout = 1min, .depth = 1 + dice.roll(3)};
  }
}

std::vector<Query> random_reads(const Scenario& scenario, Dice& dice) {
  std::vector<Query> reads(dice.one_of({1, 2, 5, 60}));
  for (Query& read : reads) read = scenario.reads[dice.roll(scenario.reads.size())];
  // However many fail for good, it soon comes to one that shows whether it is served.
  for (std::size_t index = 0; scenario.has_lasting_faults && index < reads.size(); index += 4) {
    if (scenario.is_hopeless(reads[index].address, reads[index].pdu)) {
      reads[index] = scenario.reads.front();
    }
  }
  return reads;
}

}  // namespace

std::vector<Habits> choose_masters(const Scenario& scenario, Dice& dice) {
  const bool polls = scenario.load == Load::polling;
  const bool has_priorities = scenario.load != Load::impatient && dice.one_in(2);
  const bool has_one_host = dice.one_in(3);
  const Duration longest_cycle = scenario.cycle(8, 14) + scenario.silence_after_wide_reply() +
                                 scenario.line.defaults.min_interval;
  // A merged read that the device refuses costs a transaction more.
  auto room = round_of_polls / longest_cycle /
              (scenario.line.defaults.share_reads == ShareReads::adjacent ? 2 : 1);

  std::vector<Habits> masters;
  for (int count = scenario.load == Load::impatient ? 24 : 1 + dice.roll(8); count > 0; --count) {
    Habits habits = random_kind(scenario.load, dice);
    if (polls) {
      if (room <= 0 && !masters.empty()) break;
      if (habits.depth > room) habits.depth = 1;
      room -= habits.depth;
      // With priorities, no master may come twice in a round, or it could keep another waiting.
      habits.burst = has_priorities ? 1 : dice.one_of({1, 5, 20});
      habits.pause = dice.between(has_priorities ? round_of_polls : 50ms, 1s);
      // A rare read shows whether old doubt lingers behind the frequent ones.
      if (!masters.empty() && !scenario.has_lasting_faults && dice.one_in(5)) habits.pause *= 10;
    }
    if (has_priorities) habits.rule.priority = static_cast<Priority>(dice.roll(3));
    if (scenario.load != Load::impatient && dice.one_in(4)) {
      habits.rule.answer_within = dice.one_of({450ms, 900ms, 2500ms});
    }
    habits.ip.bytes.back() = static_cast<std::uint8_t>(has_one_host ? 1 : count);
    habits.reads = random_reads(scenario, dice);
    masters.push_back(std::move(habits));
  }
  return masters;
}

}  // namespace rtugate::test
