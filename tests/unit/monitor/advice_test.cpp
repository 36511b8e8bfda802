#include <random>

#include <fmt/core.h>

#include "tests/unit/monitor/watched_line.hpp"

namespace rtugate::test {
namespace {

using testing::IsEmpty;

/// Exactly one advice, which has all of these parts.
template <typename... Parts>
auto only_says(Parts... parts) {
  return testing::ElementsAre(testing::AllOf(testing::HasSubstr(parts)...));
}

constexpr const char* boiler = "Address 2 (boiler) on line plant";

Data own_read(int master) { return {3, 0, static_cast<std::uint8_t>(10 * master), 0, 10}; }

/// Provokes the advice, and then sees it go when the boiler is healed.
void expect_until_healed(const sim::Fault& fault,
                         const testing::Matcher<std::vector<std::string>>& advice,
                         const LineSettings& settings = plant_line()) {
  WatchedLine plant(settings);
  plant.afflict(fault);
  plant.poll(30, {1, 3, 2});
  EXPECT_THAT(plant.advice(), advice);
  plant.heal();
  plant.poll(70, {1, 3, 2});
  EXPECT_THAT(plant.advice(), IsEmpty());
}

TEST(Advice, IsNotGivenOnAHealthyBusUnderLoad) {
  for (const Framing framing : {Framing::rtu, Framing::ascii, Framing::mbap}) {
    WatchedLine plant(plant_line(framing));
    plant.line.bus.settings.batch = 16ms;
    plant.saturate(20s, 8, own_read);
    plant.poll(20, {1, 2, 3, 9}, {});  // one that is switched off needs no advice either
    EXPECT_THAT(plant.advice(), IsEmpty());
  }
}

TEST(Advice, IsNotGivenForARareDamagedReply) {
  WatchedLine plant;
  for (int round = 0; round < 5; ++round) {
    plant.afflict(sim::damaged());
    plant.ask(2);
    plant.heal();
    plant.poll(20);
  }
  EXPECT_THAT(plant.advice(), IsEmpty());
}

TEST(Advice, GivesALateDeviceATimeoutThatFits) {
  for (const Framing framing : {Framing::rtu, Framing::ascii, Framing::mbap}) {
    SCOPED_TRACE(static_cast<int>(framing));
    expect_until_healed(sim::late(770ms), only_says(boiler, R"("response_timeout_ms": 12)"),
                        plant_line(framing, TimeoutRule::fixed));
  }
}

TEST(Advice, TakesALateReplyThatHitsAnothersTurnForNothingElse) {
  WatchedLine plant(plant_line(Framing::rtu, TimeoutRule::fixed));
  plant.afflict(sim::late(600ms));
  plant.poll(60, {2, 1, 3}, 300ms);
  EXPECT_THAT(plant.advice(), only_says(boiler, "response_timeout_ms"));
}

TEST(Advice, CountsLatenessFromTheFirstOfSeveralRequests) {
  for (const Framing framing : {Framing::rtu, Framing::mbap}) {
    WatchedLine plant(plant_line(framing, TimeoutRule::fixed));
    plant.afflict(sim::slow_and_deaf(1400ms));
    plant.poll(20, {2}, 250ms);
    EXPECT_THAT(
        plant.advice(),
        testing::Contains(testing::ContainsRegex(R"("response_timeout_ms": [23][0-9]{3})")));
  }
}

TEST(Advice, NoticesASlowDeviceWhoseLateRepliesAnswerRepeats) {
  for (const sim::Fault& fault : {sim::late(1400ms), sim::slow_and_deaf(1400ms)}) {
    WatchedLine plant(plant_line(Framing::rtu, TimeoutRule::fixed));
    plant.afflict(fault);
    plant.poll(20, {2}, 50ms);
    EXPECT_THAT(plant.advice(), only_says(boiler, R"("response_timeout_ms": 2150)"));
  }
}

TEST(Advice, NoticesADeviceThatAnswersOnlyWhenAskedAgain) {
  WatchedLine plant;
  for (int round = 0; round < 5; ++round) {
    plant.ask_with(sim::silent());
    plant.poll(1, {2}, 20s);
  }
  EXPECT_THAT(plant.advice(), only_says(boiler, "asked again", "response_timeout_ms", "gap_ms"));
  plant.poll(3, {2});
  EXPECT_THAT(plant.advice(), IsEmpty());
}

TEST(Advice, IsNotGivenWhereTheTimeoutStretchesFarEnough) {
  for (const TimeoutRule rule : {TimeoutRule::stretches, TimeoutRule::stretches_and_shrinks}) {
    for (const Duration delay : {700ms, 2100ms, 4500ms}) {
      for (const Duration rest : {0ms, 400ms, 3000ms}) {
        for (const sim::Fault& fault : {sim::late(delay), sim::slow_and_deaf(delay)}) {
          SCOPED_TRACE(testing::Message() << delay / 1ms << " ms late, rest " << rest / 1ms);
          WatchedLine plant(plant_line(Framing::rtu, rule));
          plant.afflict(fault);
          for (int round = 0; round < 30; ++round) {
            plant.ask(2, round % 2 == 0 ? "03 0000 0002" : "03 0010 0002");
            plant.wait(rest);
            ASSERT_THAT(plant.advice(), IsEmpty());
          }
          EXPECT_EQ(plant.ask(2), Outcome::ok);
        }
      }
    }
  }
}

/// Polls two reads of equal length in turn, for two minutes.
std::vector<std::string> advice_on(const sim::Fault& fault, Duration rest) {
  WatchedLine plant;
  plant.afflict(fault);
  const Time end = plant.line.now + 2min;
  for (int round = 0; plant.line.now < end; ++round) {
    plant.ask(2, round % 2 == 0 ? "03 0000 0002" : "03 0010 0002");
    plant.wait(rest);
  }
  return plant.advice();
}

TEST(Advice, GivesATimeoutWhereItCannotStretchFarEnough) {
  for (const Duration rest : {20ms, 100ms, 250ms, 500ms, 750ms, 1000ms, 1500ms, 3000ms, 10000ms}) {
    for (const sim::Fault& fault : {sim::late(7s), sim::slow_and_deaf(7s)}) {
      SCOPED_TRACE(testing::Message() << "rest " << rest / 1ms);
      EXPECT_THAT(advice_on(fault, rest), only_says(boiler, "up to 70", "stretches only to 5000 ms",
                                                    R"("response_timeout_ms": 105)"));
    }
  }
}

TEST(Advice, TakesNeitherDoubtfulNorOverdueTriesForAFault) {
  for (const TimeoutRule rule : {TimeoutRule::stretches, TimeoutRule::stretches_and_shrinks}) {
    LineSettings settings = plant_line(Framing::rtu, rule);
    settings.devices[Address{2}].markers = false;
    WatchedLine plant(settings);
    for (int round = 0; round < 40; ++round) {
      plant.poll(20, {2}, {});
      plant.ask_with(round % 2 == 0 ? sim::silent() : sim::late(200ms));
      plant.ask(1);
      plant.ask(2, "03 0000 000A");
      ASSERT_THAT(plant.advice(), IsEmpty());
    }
    EXPECT_GE(plant.status()["lines"][0]["devices"][1]["reads_asked_again"], 20);
  }
}

TEST(Advice, AsksForAnotherReadWhereALossyDeviceAnswersNoMarker) {
  for (const bool has_another_read : {false, true}) {
    WatchedLine plant;
    plant.line.bus.devices[1].quirks.loopback = sim::Quirks::Loopback::ignored;
    plant.afflict([count = 0](const sim::Heard& request, const Data& frame) mutable {
      return (++count % 7 == 0 ? sim::silent() : sim::late(300ms))(request, frame);
    });
    for (int round = 0; round < 60; ++round) {
      for (const char* read : {"03 0000 0001", "03 0010 0001", "03 0020 0001"}) plant.ask(2, read);
      if (has_another_read && round == 0) plant.ask(2, "03 0030 0002");
    }
    if (has_another_read) {
      EXPECT_THAT(plant.advice(), IsEmpty());
    } else {
      EXPECT_THAT(plant.advice(), only_says(boiler, "neither the loopback", "one more read"));
    }
  }
}

TEST(Advice, BlamesNeitherNeighbourNorSlownessForRandomLosses) {
  LineSettings settings = plant_line();
  settings.devices[Address{2}].timeout_retries = 1;
  WatchedLine plant(settings);
  plant.afflict([dice = std::mt19937(1)](const sim::Heard& request, const Data& frame) mutable {
    return (dice() % 4 == 0 ? sim::silent() : sim::late({}))(request, frame);
  });
  for (int round = 0; round < 300; ++round) {
    plant.poll(1, round % 3 == 0 ? std::vector{2} : std::vector{1, 2}, 100ms);
    ASSERT_THAT(plant.advice(), IsEmpty());
  }
  EXPECT_GT(plant.record->stats().retries, 50U);
}

TEST(Advice, DoesNotTakeRandomLossesBetweenSlowPollsForLateReplies) {
  WatchedLine plant;
  plant.afflict([dice = std::mt19937(1)](const sim::Heard& request, const Data& frame) mutable {
    return (dice() % 4 == 0 ? sim::silent() : sim::late({}))(request, frame);
  });
  for (int round = 0; round < 300; ++round) {
    plant.ask(2, round % 2 == 0 ? "03 0000 0002" : "03 0010 0002");
    plant.wait(6s);
    ASSERT_THAT(plant.advice(), IsEmpty());
  }
}

TEST(Advice, GivesBothCausesOfAnInstantCopyOfAWrite) {
  WatchedLine plant;
  plant.line.on_written = [&](const auto& out) { plant.line.arrive(2ms, out.frame); };
  for (int time = 0; time < 3; ++time) plant.ask(2, "06 0000 0001");
  EXPECT_THAT(plant.advice(), only_says(boiler, R"("echo": false)", R"("echo": true)"));
}

TEST(Advice, DoesNotTakeTheLinesNoiseForTheGarbageOfAnAbsentDevice) {
  WatchedLine plant;
  plant.line.on_written = [&](const auto& out) {
    plant.line.bus.write(out.frame, out.at, out.wire.baud);
    plant.line.arrive(5ms, Data(4, 0));
  };
  plant.poll(5, {2, 9});
  EXPECT_THAT(plant.advice(), only_says(boiler, "bias"));
}

TEST(Advice, NamesASwappedCrc) {
  expect_until_healed(sim::swapped_crc(), only_says(boiler, R"("swapped_crc": true)"));
}

TEST(Advice, NamesTheAddressThatAnswersInstead) {
  expect_until_healed(sim::from_address(Address{12}), only_says(boiler, R"("address": 12)"));
}

TEST(Advice, NamesNoReplyAddressThatAnotherDeviceHas) {
  LineSettings settings = plant_line();
  settings.devices[Address{12}].reply_address.other = Address{13};
  for (const Address taken : {Address{12}, Address{13}}) {
    const Sighting sighting{static_cast<double>(number(taken))};
    EXPECT_THAT(advice_for({Symptom::other_address, 2, sighting, 0}, settings).text,
                testing::AllOf(testing::HasSubstr("a line of its own"),
                               testing::Not(testing::HasSubstr("reply_address"))));
  }
}

TEST(Advice, QuotesAnOddAcknowledgementUntilThatWriteWorks) {
  WatchedLine plant;
  sim::Quirks& quirks = plant.line.bus.devices[1].quirks;
  quirks.acknowledgement = sim::Quirks::Acknowledgement::swapped;
  plant.ask(2, "06 019C 0007");
  EXPECT_EQ(plant.status()["lines"][0]["devices"][0]["answers_oddly"], true);
  plant.poll(20);
  EXPECT_EQ(plant.status()["lines"][0]["devices"][1]["answers_oddly"], false);
  EXPECT_THAT(plant.advice(), only_says(boiler, "06 01 9C 00 07 with 06 9C 01 00 07",
                                        R"("acknowledgements": "lenient")"));
  quirks = {};
  plant.ask(2, "06 019C 0008");
  EXPECT_THAT(plant.advice(), IsEmpty());
}

TEST(Advice, OffersNoLeniencyForAnOddReplyToARead) {
  WatchedLine plant;
  plant.afflict(sim::instead(rtu(2, "04 02 1234")));
  plant.poll(3);
  EXPECT_THAT(plant.advice(), only_says(boiler, "04 02 12 34", "No setting"));
}

TEST(Advice, NamesTheReadThatALiveDeviceNeverAnswersUntilItDoes) {
  WatchedLine plant;
  plant.afflict(sim::silent_on(hex("03 1267 0003")));
  const auto poll = [&] {
    for (int round = 0; round < 20; ++round) {
      plant.ask(2);
      plant.ask(2, "03 1267 0003");
      plant.wait(2s);
    }
  };
  poll();
  EXPECT_THAT(plant.advice(), only_says(boiler, "3 holding registers from 4711"));
  EXPECT_THAT(plant.advice()[0], testing::Not(testing::HasSubstr("gap_ms")));
  plant.heal();
  poll();
  EXPECT_THAT(plant.advice(), IsEmpty());
}

TEST(Advice, BlamesNoReadForPowerCuts) {
  WatchedLine plant;
  for (int round = 0; round < 80; ++round) {
    plant.line.bus.devices[1].has_power = round % 8 < 5;
    for (const char* read : {"03 0000 0001", "03 0010 0002", "03 0020 0003"}) plant.ask(2, read);
    plant.wait(1s);
    ASSERT_THAT(plant.advice(), IsEmpty());
  }
}

TEST(Advice, QuotesUnaskedFramesUntilFiveQuietMinutes) {
  WatchedLine plant;
  plant.afflict(sim::followed_by(rtu(2, "41 33 06 0001 7D0201"), 100ms));
  plant.poll(3, {2});
  EXPECT_THAT(plant.advice(), only_says(boiler, "41 33 06 00 01 7D 02 01"));
  plant.wait(5min);
  EXPECT_THAT(plant.advice(), IsEmpty());
}

TEST(Advice, GivesEachCauseOfGarbage) {
  expect_until_healed(sim::instead(hex("E0 1C FE 80 78 F8")),
                      only_says(boiler, "19200 8E1", R"("baud": 9600)", "format", "A and B"));
  expect_until_healed(sim::instead(hex("00 00")), only_says(boiler, "format", "bias"));
}

TEST(Advice, SendsTheUserOfASerialServerToItsSettings) {
  LineSettings settings = plant_line();
  settings.transport = Transport::tcp({"barn", 4001});
  expect_until_healed(sim::instead(hex("E0 1C FE 80 78 F8")),
                      only_says(boiler, "serial server", R"("framing": "mbap")"), settings);
}

TEST(Advice, SuggestsRtuWhereAnAnswerIsNotModbusTcp) {
  WatchedLine plant(plant_line(Framing::mbap));
  plant.afflict(sim::instead(rtu(2, "03 02 1234")));
  for (int attempt = 0; attempt < 3; ++attempt) plant.ask(2, "06 0000 0001");
  EXPECT_THAT(plant.advice(), only_says(boiler, "02 03 02 12 34", R"("framing": "rtu")"));
}

TEST(Advice, BearsFramesOfTheFramingBeforeAReload) {
  for (const Framing before : {Framing::rtu, Framing::ascii, Framing::mbap}) {
    for (const Framing after : {Framing::rtu, Framing::ascii, Framing::mbap}) {
      WatchedLine plant(plant_line(before));
      test::apply(*plant.record, plant_line(after));
      plant.ask(1);  // or the frame would be skipped as a greeting
      for (const Data& pdu : {Data{0x41}, Data(253, 0x41)}) {
        const Frame frame = sim::frame_reply({}, before, Address{2}, 0, Pdu(pdu));
        EXPECT_FALSE(is_answer(plant.ask_with(sim::instead(data_of(frame)))));
      }
      EXPECT_EQ(plant.ask(1), Outcome::ok);
    }
  }
}

TEST(Advice, BlamesLeadingZerosOnTheBias) {
  expect_until_healed(sim::wrapped({0, 0}, {}), only_says(boiler, "zero bytes", "bias"));
}

TEST(Advice, NamesEchoUntilItIsConfigured) {
  WatchedLine plant;
  plant.line.bus.settings.echo = 0ms;
  plant.poll(2);
  EXPECT_THAT(plant.advice(), only_says("Line plant", R"("echo": true)"));
  LineSettings settings = plant_line();
  settings.echo = Echo::yes;
  test::apply(*plant.record, settings);
  plant.poll(2);
  EXPECT_THAT(plant.advice(), IsEmpty());
}

TEST(Advice, GivesBothCausesWhereTwoDevicesAnswerAtOnce) {
  WatchedLine plant;
  plant.line.bus.devices.emplace_back(Address{2}).set(Table::holding_registers, 100, 0x1234);
  plant.poll(5);
  EXPECT_THAT(plant.advice(), only_says(boiler, "two devices", "disturbed", "error_retries"));
  plant.line.bus.devices.pop_back();
  plant.poll(10);
  EXPECT_THAT(plant.advice(), IsEmpty());
}

TEST(Advice, NoticesTwoDevicesThatAnswerInTurn) {
  expect_until_healed(
      [](const sim::Heard&, const Data& frame) {
        return std::vector<sim::Burst>{{frame}, {frame, 30ms}};
      },
      only_says(boiler, "two devices"));
}

TEST(Advice, NoticesASecondMasterAndForgetsItAfterFiveMinutes) {
  WatchedLine plant;
  for (int round = 0; round < 5; ++round) {
    plant.poll(1);
    plant.line.ask(9, "03 0000 0001");  // which is absent; 3 does not answer in its place
    const Time end = plant.line.bus.inject(rtu(3, "03 0000 0002"), plant.line.now + 50ms);
    plant.line.bus.inject(rtu(3, "03 04 0001 0002"), end + 10ms);
    plant.wait(1s);
  }
  EXPECT_THAT(plant.advice(), only_says("Line plant", "second master", R"("echo": true)"));
  plant.wait(5min);
  EXPECT_THAT(plant.advice(), IsEmpty());
}

TEST(Advice, GivesAGapThatCuresADeviceWhichFailsAfterItsNeighbour) {
  WatchedLine plant;
  plant.afflict([](const sim::Heard& request, const Data& frame) {
    return (request.silence_before < 15ms ? sim::silent() : sim::late({}))(request, frame);
  });
  // While a reply is owed, the line leaves a pause that spares the device every other failure.
  for (int round = 0; round < 8; ++round) {
    plant.poll(1, {2}, 3s);
    plant.poll(1, {1, 2}, 3s);
  }
  EXPECT_THAT(plant.advice(), only_says(boiler, "after address 1", R"("gap_ms": 50)"));
  LineSettings settings = plant_line();
  settings.devices[Address{2}].gap = 50ms;
  test::apply(*plant.record, settings);
  plant.line.line.reconfigure({settings, plant.record});
  plant.poll(5, {1, 2});
  plant.ask(1);
  EXPECT_EQ(plant.ask(2), Outcome::ok);
  EXPECT_THAT(plant.advice(), IsEmpty());
}

TEST(Advice, SuggestsSharingOnlyWhileEqualReadsSaturateTheLine) {
  WatchedLine plant;
  plant.saturate(10s, 4, [](int) { return own_read(0); });
  EXPECT_THAT(plant.advice(), only_says(boiler, R"("share_reads": "same")"));
  plant.saturate(5s, 4, own_read);
  EXPECT_THAT(plant.advice(), IsEmpty());
}

TEST(Advice, NamesAnUnroutedUnitUntilAReloadOrFiveQuietMinutes) {
  WatchedLine plant;
  const auto ask_for = [&](std::uint8_t unit) {
    for (int time = 0; time < 3; ++time) {
      plant.network.request_refused(Unit{unit}, Outcome::no_route, plant.line.now);
    }
  };
  ask_for(255);
  EXPECT_THAT(plant.advice(), only_says("unit 255", "by default", R"({"units": 255, )"));
  plant.network.apply({});
  ask_for(17);
  EXPECT_THAT(plant.advice(), only_says("unit 17 and no route"));
  plant.wait(301s);
  EXPECT_THAT(plant.advice(), IsEmpty());
}

/// Three times, a second apart, a master leaves with requests that have waited so long.
void give_up(WatchedLine& plant, const std::vector<Duration>& waits) {
  for (int time = 0; time < 3; ++time) {
    plant.wait(1s);
    for (const Duration waited : waits) {
      plant.network.master_gave_up("plant", Address{2}, waited, plant.line.now);
    }
  }
}

TEST(Advice, GivesAMasterThatGivesUpATimeToBeAnsweredWithin) {
  WatchedLine plant;
  plant.ask(2);
  give_up(plant, {300ms});
  EXPECT_THAT(plant.advice(), only_says(boiler, "after 300 ms", R"(Set "answer_within_ms": 240 )"));
  EXPECT_THAT(plant.advice()[0], testing::Not(testing::HasSubstr("timeout_ms")));
  plant.poll(200, {2}, {});
  EXPECT_THAT(plant.advice(), IsEmpty());
}

TEST(Advice, GoesByTheMastersTimeoutAndNotByEveryWait) {
  WatchedLine plant;
  plant.network.master_gave_up("plant", Address{2}, 2900ms, plant.line.now);  // it was stopped
  give_up(plant, {1s, 400ms, 90ms, 60ms});
  EXPECT_THAT(plant.advice(), only_says("after 1000 ms", R"(Set "answer_within_ms": 800 )"));
}

TEST(Advice, HasTheMastersTimeoutRaisedWhereAnEarlyAnswerWouldCostItsValues) {
  WatchedLine plant;
  plant.ask_with(sim::late(250ms));
  give_up(plant, {300ms});
  EXPECT_THAT(plant.advice(), only_says("takes up to 273 ms", "timeout to 600 ms",
                                        R"(Only then set "answer_within_ms": 480 )"));
}

TEST(AStrangersFrameInSomeTurnsOnly, GetsNoAdviceToTakeItForTheReply) {
  WatchedLine plant;
  for (int second = 0; second < 30; ++second)
    plant.line.arrive(300ms + 1s * second, rtu(9, "03 02 0BAD"));
  for (int round = 0; round < 50; ++round) {
    plant.ask(7, "03 0000 0001");
    EXPECT_THAT(plant.advice(), testing::Each(testing::Not(testing::HasSubstr("reply_address"))));
  }
  EXPECT_THAT(plant.advice(), testing::SizeIs(1));
}

TEST(OneReadAmongMany, IsNamedIfItsReplyIsAlwaysDamaged) {
  WatchedLine plant;
  plant.afflict([](const sim::Heard& request, const Data& frame) {
    return (request.pdu[2] == 7 ? sim::damaged() : sim::late({}))(request, frame);
  });
  for (int round = 0; round < 5; ++round) {
    plant.ask(2, "03 0007 0001");
    plant.poll(12, {2}, 100ms);
  }
  EXPECT_THAT(plant.advice(),
              testing::ElementsAre(testing::HasSubstr("always damaged: read holding register 7")));
  plant.heal();
  plant.ask(2, "03 0007 0001");
  EXPECT_THAT(plant.advice(), testing::IsEmpty());
}

TEST(SmallReads, AreOfferedReadingAheadWithItsGainUnlessTheyAreFarApart) {
  for (const int step : {2, 40}) {
    WatchedLine plant;
    plant.line.bus.devices[1].latency = 20ms;
    for (int round = 0; round < 4; ++round) {
      for (int value = 0; value < 20; ++value)
        plant.ask(2, fmt::format("03 {:04X} 0002", value * step));
      plant.wait(5s);
    }
    if (step == 2) {
      EXPECT_THAT(
          plant.advice(),
          testing::ElementsAre(testing::ContainsRegex(
              "20 small reads, which take 6.. ms. One read could take 7. ms, 8.. times less")));
    } else {
      EXPECT_THAT(plant.advice(), testing::IsEmpty());
    }
  }
}

}  // namespace
}  // namespace rtugate::test
