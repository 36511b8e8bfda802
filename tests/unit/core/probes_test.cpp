// Copies of refused reads, which the gateway sends itself.
#include "tests/unit/core/plant.hpp"

namespace rtugate::test {
namespace {

/// Device 1 is up, and device 9 is offline, with a read that has been refused.
class OneDeadDevice : public Plant {
 public:
  explicit OneDeadDevice(const LineSettings& settings = slow_line()) : Plant(settings) {
    for (int read = 0; read < 3; ++read) await(ask(9, read_of(0)));
    time_of(read_of(0));
    written.clear();
    refused = &ask(9, read_of(0));
  }

  const Answer* refused;
};

TEST(AProbe, WaitsForIdleTimeAndFindsItsDeviceBetweenTwoPolls) {
  OneDeadDevice plant;
  EXPECT_EQ(plant.refused->outcome, Outcome::offline);
  for (int place = 0; place < 40; ++place, plant.run_for(50ms)) plant.time_of(read_of(place));
  EXPECT_EQ(plant.sent_to(9), 0);
  plant.run_for(1min);
  EXPECT_EQ(plant.sent_to(9), 10) << "one in 13 timeouts";
  plant.devices.emplace_back(Address{9});
  plant.run_for(7s);
  EXPECT_EQ(plant.await(plant.ask(9, read_of(0))).outcome, Outcome::ok);
}

TEST(AProbe, NeverBreaksIntoAPollThatLeavesIdleTime) {
  Plant plant;
  for (int cycle = 0; cycle < 20; ++cycle, plant.run_for(3s)) {
    for (int address = 10; address < 30; ++address) plant.await(plant.ask(address, read_of(0)));
    plant.time_of(read_of(0));
    for (int place = 1; place < 30; ++place) EXPECT_LT(plant.time_of(read_of(place)), 30ms);
  }
}

TEST(AProbe, EndsWithAReloadOrWhenNobodyAsks) {
  for (const bool reloads : {false, true}) {
    OneDeadDevice plant;
    reloads ? plant.line.reconfigure({slow_line(), plant.record}) : plant.run_for(15min);
    plant.written.clear();
    plant.run_for(1h);
    EXPECT_EQ(plant.sent_to(9), 0);
  }
}

TEST(AProbe, KeepsTheInterval) {
  LineSettings settings = slow_line();
  (settings.devices[Address{9}] = settings.defaults).min_interval = 20s;
  settings.queue_timeout = 1min;
  OneDeadDevice plant(settings);
  plant.run_for(61s);
  EXPECT_EQ(plant.sent_to(9), 3);
}

TEST(AProbe, IsAMastersOwnReadWithoutMarkersOrForAnotherFunction) {
  for (const auto& [settings, read] :
       {std::pair{slow_line_without_markers(), "03 0000 0001"}, {slow_line(), "11"}}) {
    Plant plant(settings);
    for (int count = 0; count < 3; ++count) plant.await(plant.ask(9, read));
    plant.time_of(read_of(0));
    for (int count = 0; count < 5; ++count) plant.await(plant.ask(9, read));
    EXPECT_EQ(plant.ask(9, read).outcome, Outcome::offline);
    plant.written.clear();
    plant.devices.emplace_back(Address{9});
    plant.run_for(1min);
    EXPECT_EQ(plant.sent_to(9), 0);
    EXPECT_TRUE(is_answer(plant.await(plant.ask(9, read)).outcome.value()));
  }
}

TEST(Probes, KeepAMasterWaitingForUnderATenthOfTheTimeWhateverItsRhythm) {
  for (const Duration pause : {20ms, 90ms, 110ms, 300ms, 1000ms}) {
    Plant plant;
    Duration waited{};
    Time dead_ones_due = long_ago;
    const auto poll_for = [&](Duration duration) {
      waited = {};
      for (const Time end = plant.now + duration; plant.now < end; plant.run_for(pause)) {
        waited += std::max<Duration>(plant.time_of(read_of(0)) - 29ms, 0ms);
        if (plant.now < dead_ones_due) continue;
        dead_ones_due = plant.now + 1s;
        for (int address = 10; address < 30; ++address) plant.await(plant.ask(address, read_of(0)));
      }
    };
    poll_for(1min);
    plant.written.clear();
    poll_for(5min);
    EXPECT_LT(waited, 30s) << in_milliseconds(pause);
    for (int address = 10; address < 30; ++address) EXPECT_GE(plant.sent_to(address), 2);
  }
}

/// Says whether the read has brought its value within the time.
bool is_served_within(Plant& plant, const std::string& read, Duration time) {
  const auto demand = std::make_shared<Demand>();
  demand->answer_by = plant.now + time;
  return plant.is_right(plant.ask(plant.master, 1, hex(read), demand), read);
}

TEST(Probes, CostASlowPollWithAShortDeadlineUnderATenthOfItsValues) {
  Plant plant;
  plant.delay = always(100ms);
  int failed = 0;
  for (int poll = 0; poll < 240; ++poll, plant.run_for(5s)) {
    failed += is_served_within(plant, read_of(0), 400ms) ? 0 : 1;
    for (int address = 10; address < 22; ++address) plant.await(plant.ask(address, read_of(0)));
  }
  EXPECT_LT(failed, 24);
}

TEST(Probes, LeaveADeviceWithoutAMarkerTimeToGetOutOfDoubt) {
  Plant plant;
  plant.delay = always(300ms);
  plant.ignores = [](Bytes pdu) { return pdu[0] != 3 || pdu[2] == 99; };
  int served = 0;
  for (int poll = 0; poll < 400; ++poll, plant.run_for(200ms)) {
    for (const int place : {0, 10, 99}) {
      served += is_served_within(plant, read_of(place), 900ms) ? 1 : 0;
    }
  }
  EXPECT_GT(served, 600) << "of 800";
}

TEST(ADeadBus, HasEachDeviceTriedAndGivesNoMaster0x0A) {
  Plant plant;
  std::vector<Plant::Poller> pollers;
  for (int address = 10; address < 22; ++address) {
    pollers.push_back({make_master(address), address, hex(read_of(0))});
  }
  const auto poll_for = [&](Duration duration) {
    for (const Time end = plant.now + duration; plant.now < end; plant.run_for(50ms))
      plant.poll(pollers, 1ms);
  };
  poll_for(1min);
  plant.written.clear();
  const auto before = std::ssize(plant.answers());
  poll_for(15s);
  for (const auto& poller : pollers) EXPECT_GE(plant.sent_to(poller.address), 1) << poller.address;
  EXPECT_EQ(std::count_if(plant.answers().begin() + before, plant.answers().end(),
                          [](const auto& one) { return one.outcome == Outcome::overloaded; }),
            0);
}

}  // namespace
}  // namespace rtugate::test
