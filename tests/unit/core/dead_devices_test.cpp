#include "tests/unit/core/plant.hpp"

namespace rtugate::test {
namespace {

TEST(DeadDevices, TakeUnderATenthOfTheLineInTurnAndAreFoundAgain) {
  Plant plant;
  std::vector<Plant::Poller> pollers{{make_master(2), 1, hex("03 0000 0001")},
                                     {make_master(3), 8, hex("03 0000 0001")},
                                     {make_master(4), 9, hex("03 0000 0001")}};
  plant.poll(pollers, 10s);
  plant.written.clear();
  plant.poll(pollers, 40s);
  EXPECT_LE((plant.sent_to(8) + plant.sent_to(9)) * 513ms, 4s);
  EXPECT_GE(std::min(plant.sent_to(8), plant.sent_to(9)), 2);
  plant.devices.emplace_back(Address{9});
  plant.poll(pollers, 15s);
  EXPECT_EQ(plant.record->devices[Address{9}], DeviceState::up);
}

TEST(DeadDevices, StillGetWritesNewReadsAndAllOfAnIdleLine) {
  Plant plant;
  for (int count = 0; count < 8; ++count) plant.await(plant.ask(9, "03 0000 0001"));
  EXPECT_EQ(plant.sent_to(9), 8);
  plant.await(plant.ask(1, "03 0000 0001"));
  EXPECT_EQ(plant.ask(9, "03 0000 0001").outcome, Outcome::offline);
  EXPECT_EQ(plant.await(plant.ask(9, "06 0000 0001")).outcome, Outcome::timeout);
  EXPECT_EQ(plant.await(plant.ask(9, "03 0007 0001")).outcome, Outcome::timeout);
}

TEST(DeadDevices, AreProbedOnTimeAfterAFailedWrite) {
  Plant plant;
  std::vector<Plant::Poller> pollers{{make_master(2), 1, hex("03 0000 0001")},
                                     {make_master(3), 9, hex("03 0000 0001")}};
  while (plant.sent_to(9) < 4) plant.poll(pollers, 10ms);
  plant.poll(pollers, 1s);
  plant.await(plant.ask(9, "06 0000 0001"));
  plant.devices.emplace_back(Address{9});
  plant.poll(pollers, 6s);
  EXPECT_GT(pollers[1].answered, 0);
}

TEST(DeadDevices, CostASlowPollAtMostTwoTimeoutsACycle) {
  Plant plant;
  for (int cycle = 0; cycle < 14; ++cycle) {
    const Time start = plant.now;
    for (int block = 0; block < 6; ++block) plant.await(plant.ask(9, read_of(block)));
    EXPECT_TRUE(plant.is_right(plant.ask(1, read_of(0)), read_of(0)));
    EXPECT_LT(plant.now - start, cycle == 0 ? 3200ms : 1100ms);
    plant.run_for(1min);
  }
  for (int block = 0; block < 6; ++block) {
    const auto probes = std::ranges::count(plant.written, rtu(9, read_of(block)), &Written::frame);
    EXPECT_GE(probes, 2) << "each read has its turn";
  }
}

TEST(DeadDevices, AreFoundAgainThoughTheReadWhoseTurnItIsNeverComes) {
  Plant plant;
  plant.delay = [](int address, Bytes) { return address == 2 ? lost : prompt; };
  plant.time_of(read_of(0));
  for (const int block : {0, 1, 2, 0, 1}) plant.await(plant.ask(2, read_of(block)));
  plant.delay = always(prompt);
  plant.run_for(13s);
  EXPECT_TRUE(plant.is_right(plant.ask(2, read_of(2)), read_of(2), 2));
}

TEST(DeadDevices, AreFoundAgainByTheOneReadThatTheyAnswerWhateverThePollsRhythm) {
  for (const Duration pause : {1s, 7s, 15s, 60s, 300s}) {
    for (const Duration between_reads : {0ms, 1000ms, 3000ms}) {
      for (int good_block = 0; good_block < 3; ++good_block) {
        Plant plant;
        const auto cycle = [&] {
          plant.await(plant.ask(1, read_of(0)));
          bool is_found = false;
          for (const int address : {2, 8}) {
            for (int block = 0; block < 3; ++block, plant.run_for(between_reads)) {
              const bool is_right =
                  plant.is_right(plant.ask(address, read_of(block)), read_of(block), address);
              if (address == 2 && block == good_block) is_found = is_right;
            }
          }
          plant.run_for(pause);
          return is_found;
        };
        plant.delay = [](int address, Bytes) { return address == 1 ? prompt : lost; };
        for (int count = 0; count < 10; ++count) cycle();
        plant.delay = [&](int address, Bytes pdu) {
          return address == 1 || pdu[2] == good_block ? prompt : lost;
        };
        int cycles = 0;
        while (cycles < 100 && !cycle()) ++cycles;
        EXPECT_LT(cycles * (pause + 6 * between_reads), 1min + 7 * (pause + 6 * between_reads))
            << in_seconds(pause) << " s, " << in_seconds(between_reads) << " s, " << good_block;
      }
    }
  }
}

TEST(DeadDevices, ThatASlowMasterPollsAreFoundAgainBesideAQuickMastersDeadOne) {
  Plant plant;
  std::vector<Plant::Poller> pollers{{make_master(2), 1, hex(read_of(0))},
                                     {make_master(3), 9, hex(read_of(0))}};
  plant.delay = [](int address, Bytes) { return address == 1 ? prompt : lost; };
  for (int cycle = 0; cycle < 4; ++cycle, plant.poll(pollers, 17s)) {
    plant.await(plant.ask(2, read_of(0)));
  }
  plant.delay = [](int address, Bytes) { return address == 9 ? lost : prompt; };
  plant.poll(pollers, 14s);
  EXPECT_TRUE(plant.is_right(plant.ask(2, read_of(0)), read_of(0), 2));
}

TEST(DeadDevices, ThatAreAskedTwiceInEachPollAreFoundAgainBesideAQuickMastersDeadOne) {
  for (const Duration pause : {5s, 10s, 15s, 30s, 60s}) {
    for (const Duration between : {100ms, 1000ms}) {
      Plant plant;
      std::vector<Plant::Poller> quick{{make_master(2), 9, hex(read_of(0))}};
      const auto wait = [&](Duration duration) {
        for (const Time end = plant.now + duration; plant.now < end; plant.run_for(100ms)) {
          plant.poll(quick, 1ms);
        }
      };
      const auto cycle = [&] {
        plant.await(plant.ask(1, read_of(0)));
        plant.await(plant.ask(2, read_of(0)));
        wait(between);
        const bool is_found = plant.is_right(plant.ask(2, read_of(0)), read_of(0), 2);
        wait(pause);
        return is_found;
      };
      plant.delay = [](int address, Bytes) { return address == 1 ? prompt : lost; };
      for (int count = 0; count < 10; ++count) cycle();
      plant.delay = always(prompt);
      int cycles = 0;
      while (cycles < 200 && !cycle()) ++cycles;
      EXPECT_LE(cycles, 3) << in_seconds(pause) << " s, " << in_seconds(between) << " s";
    }
  }
}

TEST(DeadDevices, ThatFailedTogetherReturnTogetherEvenIfOneDoesNot) {
  Plant plant;
  for (std::uint8_t address = 3; address <= 12; ++address) {
    plant.devices.emplace_back(Address{address});
  }
  const auto cycle = [&] {
    int answered = 0;
    for (int address = 1; address <= 12; ++address) {
      for (int block = 0; block < 2; ++block) {
        answered += plant.is_right(plant.ask(address, read_of(block)), read_of(block), address);
      }
    }
    return answered;
  };
  EXPECT_EQ(cycle(), 24);
  plant.delay = always(lost);
  for (int round = 0; round < 3; ++round) EXPECT_EQ(cycle(), 0);
  plant.delay = [](int address, Bytes) { return address == 2 ? lost : prompt; };
  plant.written.clear();
  EXPECT_EQ(cycle(), 22);
  EXPECT_LE(plant.sent_to(2), 2) << "one try with the others, and one probe";
}

TEST(DeadDevices, AreProbedWithRetriesNowAndThen) {
  LineSettings settings = slow_line();
  settings.defaults.timeout_retries = 1;
  Plant plant(settings);
  std::vector<Plant::Poller> pollers{{make_master(2), 1, hex("03 0000 0001")},
                                     {make_master(3), 2, hex("03 0000 0001")}};
  plant.delay = [](int address, Bytes) { return address == 2 ? lost : prompt; };
  plant.poll(pollers, 10s);
  plant.delay = [&, woken = long_ago](int address, Bytes) mutable {
    return address == 2 && plant.now - std::exchange(woken, plant.now) > 1s ? lost : prompt;
  };
  plant.poll(pollers, 20s);
  EXPECT_GT(pollers[1].answered, 0);
}

TEST(DeadDevices, StartAfreshWithOtherWireSettingsOnly) {
  Plant plant;
  for (int count = 0; count < 4; ++count) plant.await(plant.ask(9, "03 0000 0001"));
  plant.await(plant.ask(1, "03 0000 0001"));
  LineSettings settings = slow_line();
  settings.defaults.cache = 1s;
  plant.line.reconfigure({settings, plant.record});
  EXPECT_EQ(plant.ask(9, "03 0000 0001").outcome, Outcome::offline);
  settings.defaults.wire.baud = 20'000;
  plant.line.reconfigure({settings, plant.record});
  EXPECT_EQ(plant.await(plant.ask(9, "03 0000 0001")).outcome, Outcome::timeout);
}

}  // namespace
}  // namespace rtugate::test
