#include <gmock/gmock.h>

#include <random>

#include "common/modbus/blocks.hpp"
#include "tests/unit/core/reader.hpp"

namespace rtugate::test {
namespace {

TEST(ReadingAhead, LearnsInOneCycleAndThenFetchesEachRunOnce) {
  Reader plant(reading_ahead());
  const std::vector<Span> reads{{0, 2}, {2, 2}, {4, 2}, {8, 2}, {10, 2}};
  EXPECT_EQ(plant.cycles(1, reads), reads);
  EXPECT_THAT(plant.cycles(1, reads), ElementsAre(Span{0, 6}, Span{8, 4}));
  EXPECT_THAT(plant.cycles(20, reads), ElementsAre(Span{0, 6}, Span{8, 4}));
}

TEST(ReadingAhead, FollowsAMasterThatGoesDownwards) {
  Reader plant(reading_ahead());
  EXPECT_THAT(plant.cycles(2, values_at(20, 11, -2)), ElementsAre(Span{0, 22}));
}

TEST(ReadingAhead, CutsALongRunOnlyBetweenValues) {
  Reader plant(reading_ahead(2s));
  EXPECT_THAT(plant.cycles(3, values_at(0, 70, 4, 4)),
              ElementsAre(Span{0, 124}, Span{124, 124}, Span{248, 32}));
}

TEST(ReadingAhead, ReachesTheLastAddress) {
  Reader plant(reading_ahead());
  plant.devices[0].size = 0x10000;
  EXPECT_THAT(plant.cycles(2, values_at(0xFFFA, 3)), ElementsAre(Span{0xFFFA, 6}));
}

TEST(ReadingAhead, ServesEachFunctionFromItsOwnTableAndBitsAtAnyOffset) {
  Reader plant(reading_ahead(10s));
  const std::vector<Span> reads{{3, 1}, {4, 7}, {11, 9}, {20, 17}, {37, 8}};
  for (int cycle = 0; cycle < 2; ++cycle) {
    plant.run_for(10s);
    for (plant.function = 1; plant.function <= 4; ++plant.function) {
      EXPECT_EQ(plant.cycles(1, reads, {}, {}).size(), cycle == 0 ? 5U : 1U);
    }
  }
  plant.function = 1;
  std::vector<Span> tails;
  for (int first = 29; first >= 3; --first) tails.emplace_back(first, 45 - first);
  EXPECT_EQ(plant.cycles(2, tails, {}, 10s).size(), 1U);
}

TEST(ReadingAhead, SpansAHoleButNeverServesIt) {
  Reader plant(reading_ahead(500ms, 1));
  const std::vector<Span> reads{{0, 2}, {3, 2}, {6, 2}, {10, 2}};
  EXPECT_THAT(plant.cycles(2, reads), ElementsAre(Span{0, 8}, Span{10, 2}));
  plant.read({1, 2});
  EXPECT_THAT(plant.sent(), ElementsAre(Span{0, 8}, Span{10, 2}, Span{1, 2}));
}

TEST(ReadingAhead, SpansNoHoleThatCostsMoreThanItSaves) {
  Reader plant(reading_ahead(2s, 100));
  const std::vector<Span> reads{{0, 2}, {80, 2}};
  EXPECT_EQ(plant.cycles(2, reads), reads);
}

TEST(ReadingAhead, AnswersFromTheNewestReply) {
  Reader plant(reading_ahead());
  plant.cycles(2, {{0, 6}, {3, 1}});
  plant.devices[0].set(Table::holding_registers, 3, 7);
  plant.read({2, 4});
  plant.read({3, 1});
  EXPECT_THAT(plant.sent(), ElementsAre(Span{0, 6}, Span{2, 4}));
}

TEST(ReadingAhead, CountsTheAgeFromWhenTheReadWentOut) {
  Reader plant(reading_ahead());
  plant.cycles(2, values_at(0, 3));
  plant.run_until(plant.written[0].at + 500ms - 1ns);
  plant.read({4, 2});
  EXPECT_EQ(plant.written.size(), 1U);
  plant.run_for(1ns);
  plant.read({4, 2});
  EXPECT_EQ(plant.written.size(), 2U);
}

TEST(ReadingAhead, ForgetsValuesAtAWriteAReloadALostPortAndAStrayReply) {
  const std::vector<std::function<void(Reader&)>> events{
      [](Reader& plant) { plant.await(plant.ask(1, "06 0100 0001")); },
      [](Reader& plant) { plant.await(plant.ask(0, "06 0100 0001")); },
      [](Reader& plant) { plant.line.reconfigure({reading_ahead(), plant.record}); },
      [](Reader& plant) {
        plant.line.port_down("lost", plant.now);
        plant.line.port_opened(plant.now);
      },
      [](Reader& plant) { plant.hear(30ms, rtu(1, "03 04 0001 0002")); }};
  for (const auto& event : events) {
    Reader plant(reading_ahead());
    plant.cycles(2, values_at(0, 3));
    plant.devices[0].set(Table::holding_registers, 4, 7);
    event(plant);
    plant.read({4, 2});
  }
}

TEST(ReadingAhead, KeepsValuesThroughAFarEndsClose) {
  Reader plant(reading_ahead());
  plant.cycles(2, values_at(0, 3));
  plant.line.far_end_closed(plant.now);
  plant.line.port_reopening(plant.now);
  plant.read({4, 2});
  EXPECT_EQ(plant.written.size(), 1U);
}

TEST(ReadingAhead, ServesNoMasterWhatItsRuleDenies) {
  Reader plant(reading_ahead());
  plant.cycles(2, values_at(0, 3));
  const auto stranger = make_master(2);
  stranger->set_rule(std::make_shared<MasterRule>(MasterRule{.units = {2, 2}}));
  EXPECT_EQ(plant.ask(stranger, 1, hex("03 0002 0002")).outcome, Outcome::denied);
}

TEST(ReadingAhead, CutsNoReplyOfAnotherLength) {
  Reader plant(reading_ahead(500ms, 2));
  plant.devices[0].wide_from = 6;
  const std::vector<Span> reads{{0, 2}, {2, 2}, {6, 1}, {7, 1}};
  EXPECT_THAT(plant.cycles(3, reads), ElementsAre(Span{0, 4}, Span{6, 1}, Span{7, 1}));
}

TEST(ReadingAhead, GetsShorterUntilItWorksAndSilenceIsNotHeldAgainstTheDevice) {
  LineSettings settings = reading_ahead();
  settings.defaults.offline_after = 1;
  Reader plant(settings);
  int failures = 0;
  plant.delay = [&](int, Bytes pdu) {
    EXPECT_EQ(plant.record->devices[Address{1}], DeviceState::up);
    failures += pdu[4] > 8 ? 1 : 0;
    return pdu[4] > 8 ? lost : prompt;
  };
  EXPECT_EQ(plant.cycles(8, values_at(0, 16)).size(), 4U);
  plant.cycles(200, values_at(0, 16));
  EXPECT_LE(failures, 6);
}

TEST(ReadingAhead, HidesFromItsMasterThatADeafDeviceTakesTooLongOverABlock) {
  Reader plant(reading_ahead(2s));
  plant.is_deaf_while_working = true;
  plant.delay = [](int, Bytes pdu) { return 10ms + 15ms * pdu[4]; };
  EXPECT_LE(plant.cycles(150, values_at(0, 40)).size(), 40U);
}

TEST(ReadingAhead, LearnsThatADeviceTakesItsTimeOverEachRegister) {
  Reader plant(reading_ahead(2s, 10));
  plant.delay = [](int, Bytes pdu) { return 5ms + 3ms * pdu[4]; };
  EXPECT_EQ(plant.cycles(4, values_at(0, 5, 12)), values_at(0, 5, 12));
}

TEST(ReadingAhead, KeepsSomeGainWhereADeviceHasManyBorders) {
  Reader plant(reading_ahead());
  plant.delay = [](int, Bytes pdu) {
    return pdu[2] / 10 == (pdu[2] + pdu[4] - 1) / 10 ? prompt : lost;
  };
  EXPECT_LE(plant.cycles(30, values_at(0, 60)).size(), 40U);
}

TEST(ReadingAhead, ReturnsToTheFullLengthAfterOneLostReply) {
  Reader plant(reading_ahead());
  plant.cycles(2, values_at(0, 16));
  plant.next_delays = {lost};
  EXPECT_THAT(plant.cycles(6, values_at(0, 16)), ElementsAre(Span{0, 32}));
}

TEST(ReadingAhead, DropsAReadThatTheDeviceHasComeToRefuse) {
  Reader plant(reading_ahead());
  plant.cycles(2, values_at(0, 4));
  plant.devices[0].size = 6;
  EXPECT_THAT(plant.cycles(6, values_at(0, 4)), ElementsAre(Span{0, 6}, Span{6, 2}));
}

TEST(ReadingAhead, FollowsAMasterThatChangesItsPolls) {
  Reader plant(reading_ahead());
  plant.cycles(3, values_at(0, 40));
  EXPECT_THAT(plant.cycles(3, values_at(20, 3)), ElementsAre(Span{20, 6}));
  EXPECT_THAT(plant.cycles(3, values_at(0, 40)), ElementsAre(Span{0, 80}));
}

TEST(ReadingAhead, LeavesTheLineNoBusierForAMasterOfAnyPace) {
  for (const Duration between : {20ms, 100ms, 200ms, 450ms, 600ms, 2000ms}) {
    Reader plain;
    Reader plant(reading_ahead());
    plain.cycles(1, values_at(0, 30), between);
    for (int cycle = 4; cycle < 12; ++cycle) {
      plant.cycles(cycle == 4 ? 4 : 1, values_at(0, 30), between);
      EXPECT_LE(plant.line_time(), plain.line_time()) << between / 1ms << " ms, cycle " << cycle;
    }
  }
}

TEST(ReadingAhead, LeavesTheLineNoBusierForAMasterThatReadsAtRandom) {
  for (const Duration between : {10ms, 100ms, 300ms}) {
    std::vector<Span> reads;
    std::minstd_rand random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): the same each time
    reads.reserve(600);
    for (int read = 0; read < 600; ++read) reads.emplace_back(2 * (random() % 60), 2);
    Reader plain;
    Reader plant(reading_ahead());
    plain.cycles(1, reads, between);
    plant.cycles(2, reads, between);
    EXPECT_LE(plant.line_time(), plain.line_time()) << between / 1ms << " ms";
  }
}

TEST(ReadingAhead, StopsWhereAWriteClearsEachBlock) {
  Reader plant(reading_ahead());
  for (int cycle = 0; cycle < 8; ++cycle) {
    plant.written.clear();
    for (const Span& span : values_at(0, 10)) {
      plant.read(span);
      plant.await(plant.ask(1, "06 0100 0002"));
    }
  }
  for (const auto& [first, count] : plant.sent()) EXPECT_EQ(count, 2);
}

TEST(ReadingAhead, KeepsAMastersTimeLimit) {
  Reader plant(reading_ahead());
  plant.cycles(2, values_at(0, 40));
  plant.run_for(1s);
  const auto demand = std::make_shared<Demand>();
  demand->answer_by = plant.now + 100ms;
  EXPECT_TRUE(
      plant.is_right(plant.ask(plant.master, 1, hex("03 0000 0002"), demand), "03 0000 0002"));
}

TEST(ReadingAhead, LearnsABoundedNumberOfReadsAndStillGains) {
  Reader plant(reading_ahead(2s));
  plant.function = 1;
  plant.devices[0].size = 2000;
  const auto last = plant.cycles(4, values_at(0, 1100, 1, 1));
  EXPECT_EQ(last.front(), Span(0, Polls::max_polls));
  EXPECT_EQ(last.size(), 1 + 1100 - Polls::max_polls);
}

TEST(Refreshing, GoesTwiceInTheGreatestAgeUntilAMinuteAfterTheLastRequest) {
  Reader plant(refreshing());
  for (int poll = 0; poll < 10; ++poll) {
    const Time asked = plant.now;
    plant.read({0, 20});
    EXPECT_TRUE(poll == 0 || plant.now == asked);
    plant.run_for(700ms);
  }
  const Time last_request = plant.now - 700ms;
  plant.run_for(5min);
  for (std::size_t index = 1; index < plant.written.size(); ++index) {
    EXPECT_EQ(plant.written[index].at - plant.written[index - 1].at, 250ms);
  }
  EXPECT_NEAR(in_seconds(plant.written.back().at - last_request), 60, 0.25);
}

TEST(Refreshing, FetchesNeighboursTogetherOnlyWithReadAhead) {
  for (const bool reads_ahead : {false, true}) {
    Reader plant(refreshing(reads_ahead));
    plant.cycles(2, values_at(0, 3));
    plant.written.clear();
    plant.run_for(250ms);
    EXPECT_THAT(plant.sent(), testing::UnorderedElementsAreArray(
                                  reads_ahead ? std::vector{Span{0, 6}} : values_at(0, 3)));
  }
}

TEST(Refreshing, DelaysAMasterByOneTransactionAtMost) {
  Reader plant(refreshing());
  plant.cycles(1, values_at(0, 30, 4));
  for (int write = 0; write < 50; ++write) {
    plant.run_for(37ms);
    plant.written.clear();
    plant.await(plant.ask(2, "06 0000 0001"));
    EXPECT_EQ(plant.written.front().frame[0], 2);
  }
}

TEST(Refreshing, KeepsAShortIntervalAndLeavesALongOneToTheMasters) {
  for (const auto& [interval, transactions] : {std::pair{100ms, 41U}, {101ms, 1U}}) {
    LineSettings settings = refreshing();
    settings.defaults.cache = 120ms;
    settings.defaults.min_interval = interval;
    Reader plant(settings);
    plant.read({0, 2});
    plant.run_for(4s);
    EXPECT_EQ(plant.written.size(), transactions);
  }
}

TEST(Refreshing, KeepsAPollFreshThatLiesInAnotherOrBesideAScan) {
  Reader plant(refreshing());
  plant.cycles(2, {{500, 10}, {504, 2}});
  plant.cycles(1, values_at(0, 100, 4));
  for (int poll = 0; poll < 20; ++poll) {
    plant.run_for(1s);
    const Time asked = plant.now;
    plant.read({500, 10});
    plant.read({504, 2});
    EXPECT_EQ(plant.now, asked);
  }
}

TEST(Refreshing, GivesItsTimeToTheHighestPriorityFirst) {
  Reader plant(refreshing());
  plant.cycles(4, values_at(0, 30, 4));
  const auto urgent = make_master(2, Priority::high);
  plant.await(plant.ask(urgent, 1, hex("03 0200 0002")));
  plant.run_for(2s);
  EXPECT_EQ(plant.ask(urgent, 1, hex("03 0200 0002")).outcome, Outcome::ok);
}

TEST(Refreshing, GivesItsTimeToWhatIsPolledMostOften) {
  for (const int slow_masters : {1, 2}) {
    Reader plant(refreshing());
    std::vector<Span> seldom;
    for (const Span& span : values_at(0, 12, 20, 10))
      seldom.insert(seldom.end(), slow_masters, span);
    plant.cycles(5, seldom, 20ms, 20s);
    plant.cycles(3, {{500, 10}}, {}, 700ms);
    const Time before = plant.now;
    plant.cycles(10, {{500, 10}}, {}, 700ms);
    EXPECT_EQ(plant.now, before + 7s) << slow_masters;
  }
}

TEST(Refreshing, LeavesOutAReadThatOutlastsItsValues) {
  LineSettings settings = refreshing();
  settings.defaults.cache = 300ms;
  Reader plant(settings);
  plant.delay = [](int, Bytes pdu) { return pdu[2] == 9 ? 400ms : prompt; };
  plant.cycles(2, {{0, 2}, {9, 2}});
  plant.written.clear();
  plant.run_for(5s);
  EXPECT_THAT(plant.sent(), testing::Each(Span{0, 2}));
}

TEST(Refreshing, EndsAtTheFirstSilenceAndServesNothingOfADeadDevice) {
  Reader plant(refreshing(true));
  plant.cycles(2, values_at(0, 3));
  plant.delay = always(lost);
  plant.written.clear();
  plant.run_for(30s);
  EXPECT_EQ(plant.written.size(), 1U);
  EXPECT_EQ(plant.await(plant.ask(1, "03 0000 0002")).outcome, Outcome::timeout);
}

TEST(Refreshing, EndsForAReadThatTheDeviceRefuses) {
  Reader plant(refreshing());
  plant.read({10, 2});
  plant.devices[0].size = 10;
  plant.run_for(30s);
  EXPECT_EQ(plant.written.size(), 2U);
  plant.read({10, 2});
}

TEST(Refreshing, EndsWithTheLine) {
  Reader plant(refreshing());
  plant.read({0, 2});
  plant.line.stop(plant.now);
  plant.run_for(5s);
  EXPECT_EQ(plant.written.size(), 1U);
}

}  // namespace
}  // namespace rtugate::test
