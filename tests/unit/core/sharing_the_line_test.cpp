#include "tests/unit/core/plant.hpp"

namespace rtugate::test {
namespace {

LineSettings sharing(ShareReads mode, Duration cache = {}) {
  LineSettings settings = slow_line();
  settings.defaults.share_reads = mode;
  settings.defaults.cache = cache;
  return settings;
}

TEST(Fairness, GivesAWaitingMasterHalfTheTimeBesideOneThatPipelines) {
  Plant plant;
  std::vector<Plant::Poller> pollers(8, {make_master(2), 1, hex("03 0000 0040")});
  pollers.push_back({make_master(3), 1, hex("03 0000 0001")});
  plant.poll(pollers, 20s);
  EXPECT_NEAR(in_seconds(pollers.back().answered * 28500us) / 20, 0.5, 0.03);
}

TEST(Fairness, GoesFirstByHostAndRuleAndThenByConnection) {
  const auto master_at = [](std::uint64_t id, std::uint8_t host, const char* rule) {
    Master::Identity identity{id};
    identity.ip.bytes.back() = host;
    return std::make_shared<Master>(identity, std::make_shared<MasterRule>(MasterRule{rule}));
  };
  Plant plant;
  const Data read = hex("03 0000 0010");
  std::vector<Plant::Poller> pollers{{master_at(2, 1, "scada"), 1, read},
                                     {master_at(3, 2, "historian"), 1, read}};
  for (int id = 4; id < 16; ++id) pollers.push_back({master_at(id, 2, "scada"), 1, read});
  plant.poll(pollers, 60s);
  const auto share_of = [](const Plant::Poller& one) {
    return in_seconds(one.answered * 58500us) / 60;
  };
  for (std::size_t index = 0; index < pollers.size(); ++index) {
    EXPECT_NEAR(share_of(pollers[index]), index < 2 ? 1.0 / 3 : 1.0 / 36, 0.005) << index;
    EXPECT_EQ(pollers[index].refused, 0);
  }
}

TEST(Priorities, PutAHighMasterNextYetStarveNobody) {
  Plant plant;
  std::vector<Plant::Poller> pollers{{make_master(2, Priority::low), 1, hex("03 0000 0001")},
                                     {make_master(3), 1, hex("03 0000 0001")}};
  plant.poll(pollers, 5s);
  EXPECT_GT(pollers[0].answered, 5);
  EXPECT_GT(pollers[1].answered, 10 * pollers[0].answered);
  const std::size_t before = plant.written.size();
  plant.await(plant.ask(make_master(4, Priority::high), 2, hex("03 0000 0001")));
  EXPECT_EQ(plant.written.size(), before + 1);
}

TEST(Priorities, PassToTheOlderWriteThatAnUrgentOneMustFollow) {
  Plant plant;
  plant.ask(2, "03 0000 0001");
  plant.ask(make_master(2), 2, hex("03 0001 0001"));
  plant.ask(make_master(3, Priority::low), 1, hex("06 0000 0001"));
  plant.await(plant.ask(make_master(4, Priority::high), 1, hex("06 0000 0000")));
  ASSERT_EQ(plant.written.size(), 3U);
  EXPECT_EQ(plant.written[1].frame, rtu(1, "06 0000 0001"));
}

TEST(Priorities, LetTheLowestOfThreeBusyOnesThroughToo) {
  Plant plant;
  std::vector<Plant::Poller> pollers;
  for (const Priority priority : {Priority::low, Priority::normal, Priority::high}) {
    for (int twin = 0; twin < 2; ++twin) {
      pollers.push_back({make_master(2 + pollers.size(), priority), 1, hex("03 0000 0001")});
    }
  }
  plant.poll(pollers, 20s);
  for (const auto& poller : pollers) EXPECT_EQ(poller.refused, 0);
  EXPECT_GT(pollers[0].answered, 15);
  EXPECT_GT(pollers[5].answered, 8 * pollers[2].answered);
}

TEST(AnInterval, StarvesNobodyOfAnyPriority) {
  for (const Priority rival : {Priority::normal, Priority::high}) {
    LineSettings settings = slow_line();
    (settings.devices[Address{1}] = settings.defaults).min_interval = 200ms;
    Plant plant(settings);
    const auto modest = make_master(4);
    std::vector<Plant::Poller> pollers{{make_master(2, rival), 1, hex("03 0000 0001")},
                                       {make_master(3, Priority::low), 1, hex("03 0001 0001")},
                                       {modest, 2, hex("03 0000 0010")},
                                       {modest, 1, hex("06 0005 0001")}};
    plant.poll(pollers, 20s);
    for (const auto& poller : pollers) {
      EXPECT_EQ(poller.refused, 0);
      EXPECT_GT(poller.answered, 10);
    }
  }
}

/// No read is merged before that.
void answer_alone(Plant& plant, const std::vector<const char*>& reads) {
  for (const char* read : reads) plant.time_of(read);
  plant.run_for(100ms);
  plant.written.clear();
}

TEST(Sharing, MergesTouchingReadsButNotAcrossAHoleOrAWrite) {
  Plant plant(sharing(ShareReads::adjacent));
  answer_alone(plant, {"03 0000 0002", "03 0009 0001", "03 0002 0001", "03 0001 0001"});
  plant.ask(2, "03 0000 0001");
  plant.ask(1, "03 0000 0002");
  plant.ask(1, "03 0009 0001");
  const auto& second = plant.ask(1, "03 0002 0001");
  plant.ask(1, "06 0001 0007");
  EXPECT_EQ(plant.await(plant.ask(1, "03 0001 0001")).pdu, hex("03 02 0007"));
  EXPECT_EQ(plant.written.at(1).frame, rtu(1, "03 0000 0003"));
  EXPECT_EQ(second.pdu, hex("03 02 03EA"));
}

TEST(Sharing, GivesNoReadTheLateReplyToATryFromBeforeItWasAsked) {
  LineSettings settings = sharing(ShareReads::same);
  settings.defaults.timeout_retries = 1;
  Plant plant(settings);
  plant.time_of(read_of(0));
  plant.next_delays = {700ms};
  const auto& early = plant.ask(1, read_of(0));
  plant.run_for(100ms);
  plant.devices[0].set(Table::holding_registers, 0, 7);
  EXPECT_TRUE(plant.is_right(plant.ask(make_master(2), 1, hex(read_of(0))), read_of(0)));
  EXPECT_EQ(early.outcome, Outcome::ok);
}

TEST(Sharing, CutsCoilsAtAnyBit) {
  Plant plant(sharing(ShareReads::adjacent));
  answer_alone(plant, {"01 0000 0005", "01 0005 000D"});
  plant.ask(2, "03 0000 0001");
  plant.ask(1, "01 0000 0005");
  EXPECT_EQ(plant.await(plant.ask(1, "01 0005 000D")).pdu,
            data_of(plant.devices[0].execute(hex("01 0005 000D"))));
  EXPECT_EQ(plant.sent_to(1), 1);
}

TEST(Sharing, RedoesAFailedMergeApart) {
  Plant plant(sharing(ShareReads::adjacent));
  answer_alone(plant, {"03 0009 0001", "03 000A 0001"});
  plant.devices[0].size = 10;
  plant.ask(2, "03 0000 0001");
  const auto& good = plant.ask(1, "03 0009 0001");
  EXPECT_EQ(plant.await(plant.ask(1, "03 000A 0001")).pdu, hex("83 02"));
  EXPECT_EQ(good.pdu, hex("03 02 03F1"));
}

TEST(Sharing, SoonStopsMergingWhatADeviceIgnores) {
  Plant plant(sharing(ShareReads::adjacent));
  plant.delay = [](int, Bytes pdu) { return pdu[4] > 2 ? lost : prompt; };
  std::vector<Plant::Poller> pollers{{make_master(2), 1, hex("03 0000 0002")},
                                     {make_master(3), 1, hex("03 0002 0002")},
                                     {make_master(4), 1, hex("03 0004 0002")}};
  plant.poll(pollers, 1min);
  EXPECT_LE(std::ranges::count_if(plant.written, [](auto& out) { return out.frame[5] > 2; }), 5);
  for (const auto& poller : pollers) EXPECT_EQ(poller.refused, 0);
}

TEST(Sharing, MergesAgainWhileAReadThatWasLostOnceIsPolled) {
  Plant plant(sharing(ShareReads::adjacent));
  plant.lose_a_reply("03 0000 0001");
  for (int poll = 0; poll < 10; ++poll) plant.await(plant.ask(1, "03 0000 0001"));
  answer_alone(plant, {"03 0064 0001", "03 0065 0001"});
  plant.await(plant.ask(1, "03 0000 0001"));
  plant.written.clear();
  plant.ask(1, "03 0064 0001");
  EXPECT_TRUE(plant.is_right(plant.ask(1, "03 0065 0001"), "03 0065 0001"));
  EXPECT_EQ(plant.written.size(), 1U);
}

TEST(Sharing, NeverJoinsAReadThatIsAlreadyOnTheWire) {
  Plant plant(sharing(ShareReads::same));
  plant.ask(1, "03 0000 0001");
  plant.devices[0].set(Table::holding_registers, 0, 7);
  plant.ask(make_master(2), 1, hex("03 0000 0001"));
  EXPECT_EQ(plant.await(plant.ask(make_master(3), 1, hex("03 0000 0001"))).pdu, hex("03 02 0007"));
  EXPECT_EQ(plant.sent_to(1), 2);
}

TEST(Cache, EndsAtItsAgeAndAtAnyWriteOrBroadcast) {
  Plant plant(sharing(ShareReads::off, 5s));
  const auto is_cached = [&] {
    const std::size_t before = plant.written.size();
    plant.await(plant.ask(1, "03 0000 0001"));
    return plant.written.size() == before;
  };
  EXPECT_FALSE(is_cached());
  plant.run_until(plant.written[0].at + 5s - 1ns);
  EXPECT_TRUE(is_cached());
  plant.run_for(1ns);
  EXPECT_FALSE(is_cached());
  plant.await(plant.ask(1, "41 00"));
  EXPECT_FALSE(is_cached());
  plant.await(plant.ask(0, "06 0009 0001"));
  EXPECT_FALSE(is_cached());
}

TEST(Cache, CountsTheAgeOfARepeatsReplyFromTheReadThatWasLost) {
  Plant plant(sharing(ShareReads::off, 1s));
  plant.delay = always(lost);
  plant.await(plant.ask(1, "03 0000 0001"));
  plant.delay = always(prompt);
  plant.await(plant.ask(1, "03 0000 0001"));
  plant.run_until(plant.written[0].at + 1s);
  plant.await(plant.ask(1, "03 0000 0001"));
  EXPECT_EQ(std::ranges::count(plant.written, rtu(1, "03 0000 0001"), &Written::frame), 3);
}

}  // namespace
}  // namespace rtugate::test
