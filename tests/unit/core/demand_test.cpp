#include "tests/unit/core/plant.hpp"

namespace rtugate::test {
namespace {

using Interest = Demand::Interest;

/// Device 2 keeps the line for 400 ms, so that requests to device 1 have to wait.
class BusyLine : public ::testing::Test {
 protected:
  BusyLine() { occupy(); }

  void occupy() {
    plant.next_delays = {400ms};
    plant.ask(make_master(99), 2, hex("03 0000 0001"));
  }

  void limit_queue(std::size_t length) {
    plant.run_for(1s);
    LineSettings settings = slow_line();
    settings.max_queue = length;
    plant.line.reconfigure({settings, plant.record});
    occupy();
  }

  const ScriptedLine::Answer& ask(Priority priority, std::string_view pdu) {
    return plant.ask(make_master(++masters, priority), 1, hex(pdu), demand_of_next());
  }

  /// Gives `demand` away, and makes a new one.
  std::shared_ptr<Demand> demand_of_next() {
    return std::exchange(demand, std::make_shared<Demand>());
  }

  Plant plant;
  std::shared_ptr<Demand> demand = std::make_shared<Demand>();
  int masters = 1;
};

TEST_F(BusyLine, AnswersInTimeWhetherOrNotTheRequestHasGoneOut) {
  const Time start = plant.now;
  demand->answer_by = start + 150ms;
  const auto& write = ask(Priority::normal, "06 0000 0001");
  demand->answer_by = start + 500ms;
  plant.next_delays = {300ms};
  const auto& read = ask(Priority::normal, "03 0000 0001");
  plant.time_of("03 0001 0001");
  plant.run_for(1s);
  EXPECT_EQ(std::pair(write.outcome, write.at),
            std::pair(std::optional(Outcome::overloaded), start + 150ms));
  EXPECT_EQ(std::pair(read.outcome, read.at),
            std::pair(std::optional(Outcome::timeout), start + 500ms));
  EXPECT_EQ(read.completions, 1);
  EXPECT_EQ(plant.sent_to(1), 2);
}

TEST_F(BusyLine, PutsReadsLastThatAreGivenUpOrCannotEndInTime) {
  demand->interest = Interest::faint;
  const auto& closed = ask(Priority::high, "03 0000 0001");
  demand->master_leaves_at = plant.now + 430ms;
  const auto& too_late = ask(Priority::high, "03 0001 0001");
  demand->interest = Interest::none;
  const auto& dropped = ask(Priority::high, "03 0002 0001");
  demand->master_leaves_at = plant.now + 100ms;
  const auto& still_there = ask(Priority::normal, "03 0003 0001");
  const auto& wanted = ask(Priority::low, "03 0004 0001");
  plant.run_for(1s);
  EXPECT_LT(still_there.at, wanted.at);
  EXPECT_LT(wanted.at, std::min(closed.at, too_late.at));
  EXPECT_EQ(closed.outcome, Outcome::ok);
  EXPECT_EQ(dropped.outcome, Outcome::abandoned);
}

TEST_F(BusyLine, CarriesOutTheWritesOfAMasterThatHasGivenUp) {
  demand->interest = Interest::none;
  const auto& write = ask(Priority::normal, "06 0000 0001");
  EXPECT_LT(plant.await(write).at, plant.await(ask(Priority::normal, "03 0000 0001")).at);
  EXPECT_EQ(write.outcome, Outcome::ok);
}

TEST_F(BusyLine, AnswersAReadAndItsRepeatAtOnceButNotAcrossAWrite) {
  const auto repeat = [&]() -> auto& {
    demand->is_repeat = true;
    return plant.ask(plant.master, 1, hex("03 0000 0001"), demand_of_next());
  };
  const auto& first_read = plant.ask(1, "03 0000 0001");
  const auto& second = repeat();
  plant.ask(1, "06 0000 0007");
  EXPECT_EQ(plant.await(repeat()).pdu, hex("03 02 0007"));
  EXPECT_EQ(std::pair(first_read.at, first_read.pdu), std::pair(second.at, second.pdu));
  EXPECT_EQ(plant.sent_to(1), 3);
}

TEST_F(BusyLine, MakesRoomInAFullQueueAtTheCostOfTheLeastWorth) {
  limit_queue(4);
  const auto& low_write = ask(Priority::low, "06 0000 0001");
  const auto& older_read = ask(Priority::low, "03 0000 0001");
  const auto& newer_read = ask(Priority::low, "03 0001 0001");
  const auto given_up = demand;
  const auto& closed = ask(Priority::high, "03 0002 0001");
  EXPECT_EQ(ask(Priority::low, "06 0000 0002").outcome, Outcome::overloaded);
  given_up->interest = Interest::faint;
  plant.run_for(100ms);
  for (const auto* next_to_go : {&closed, &newer_read, &older_read, &low_write}) {
    EXPECT_FALSE(next_to_go->outcome);
    EXPECT_FALSE(ask(Priority::high, "06 0001 0001").outcome);
    EXPECT_EQ(next_to_go->outcome, Outcome::overloaded);
  }
  EXPECT_EQ(ask(Priority::high, "06 0001 0001").outcome, Outcome::overloaded);
}

TEST(ADeviceThatHasBeenSlow, GetsTheChanceToShowThatItIsQuickAgainOnABusyLine) {
  Plant plant;
  plant.next_delays = {450ms, 450ms};
  for (int read = 0; read < 2; ++read) plant.time_of(read_of(0));
  std::vector<Plant::Poller> pollers(2, {make_master(2, Priority::low), 2, hex(read_of(0))});
  for (int read = 0; read < 10; ++read) {
    const auto demand = std::make_shared<Demand>();
    demand->answer_by = plant.now + 400ms;
    const auto& answer = plant.ask(plant.master, 1, hex(read_of(0)), demand);
    plant.poll(pollers, 1s);
    EXPECT_TRUE(read < 6 || answer.outcome == Outcome::ok) << read;
  }
}

TEST(ABroadcastThatIsOnTheWireAtItsMastersTime, IsAcknowledged) {
  ScriptedLine bus(slow_line());
  const auto demand = std::make_shared<Demand>();
  demand->answer_by = bus.now + 4ms;
  const auto& answer = bus.await(bus.ask(bus.master, 0, hex("06 0000 0001"), demand));
  EXPECT_EQ(answer.outcome, Outcome::broadcast);
  EXPECT_EQ(answer.at, demand->answer_by);
}

TEST(AWriteThatItsConnectionHeldBack, IsRefusedIfItIsStaleOrOvertaken) {
  Plant plant;
  const auto held_for = [&](Duration time, int address) {
    const auto& answer =
        plant.ask(plant.master, address, hex("06 0000 0001"), std::make_shared<Demand>(), time);
    return plant.await(answer).outcome;
  };
  EXPECT_EQ(held_for(3s, 1), Outcome::overloaded);
  EXPECT_EQ(held_for(1s, 1), Outcome::ok);
  EXPECT_EQ(held_for(2s, 1), Outcome::ok) << "its own master keeps its order anyway";
  plant.await(plant.ask(make_master(2), 1, hex("06 0000 0000")));
  plant.await(plant.ask(1, "06 0009 0000"));
  EXPECT_EQ(held_for(1s, 1), Outcome::overloaded);
  EXPECT_EQ(held_for(1s, 0), Outcome::overloaded);
  EXPECT_EQ(held_for(1s, 2), Outcome::ok);
  plant.await(plant.ask(make_master(2), 0, hex("06 0001 0000")));
  EXPECT_EQ(held_for(1s, 2), Outcome::overloaded);
  EXPECT_EQ(plant.devices[0].value(Table::holding_registers, 0), 0);
}

TEST(AWriteThatWaitsForADeadDevice, GivesWayToABroadcast) {
  Plant plant;
  plant.await(plant.ask(9, "06 0000 0001"));
  const auto& held = plant.ask(9, "06 0000 0001");
  const Time start = plant.now;
  const auto& broadcast = plant.ask(make_master(2), 0, hex("06 0001 0001"));
  EXPECT_LT(plant.await(plant.ask(make_master(3), 1, hex("06 0002 0001"))).at - start, 150ms);
  EXPECT_EQ(held.outcome, Outcome::overloaded);
  EXPECT_EQ(broadcast.outcome, Outcome::broadcast);
  EXPECT_EQ(plant.sent_to(9), 1);
}

}  // namespace
}  // namespace rtugate::test
