#include "tests/unit/core/plant.hpp"

namespace rtugate::test {
namespace {

/// A line on which device 1 has just left a read of register 0 unanswered.
template <LineSettings (*Settings)()>
class AfterATimeout : public ::testing::Test {
 protected:
  AfterATimeout() { bus.await(bus.ask(1, "03 0000 0001")); }

  ScriptedLine bus{Settings()};
  Time timed_out = bus.now + 515ms;
};

using LateReplies = AfterATimeout<slow_line_without_markers>;
/// Where reads may change a device, and cannot be asked again.
using WithoutRetries = AfterATimeout<slow_line_without_retries>;

TEST_F(LateReplies, HoldNoReadButHaveItAskedAgain) {
  const auto& next = bus.ask(1, "03 0064 0001");
  EXPECT_EQ(bus.written.size(), 2U);
  bus.hear(20ms, rtu(1, "03 02 0BAD"));
  while (bus.written.size() < 3) bus.step(never);
  EXPECT_LT(bus.now - timed_out, 60ms);
  bus.hear(20ms, rtu(1, "03 02 1234"));
  EXPECT_EQ(next.pdu, hex("03 02 1234"));
  EXPECT_EQ(bus.record->asked_again, 1);
}

TEST_F(LateReplies, AreCountedWhenTheyComeGoodOrDamaged) {
  for (const Data& late : {rtu(1, "03 02 0BAD"), rtu(1, "83 04"), damaged(rtu(1, "03 02 0BAD"))}) {
    ScriptedLine other(slow_line());
    other.await(other.ask(1, "03 0000 0001"));
    const auto& next = other.ask(1, "03 0064 0001");
    other.hear(100ms, late);
    other.hear(50ms, rtu(1, "03 02 1234"));
    EXPECT_EQ(next.pdu, hex("03 02 1234"));
    EXPECT_EQ(other.written.size(), 2U);
  }
}

TEST_F(LateReplies, AreNotSettledByNoiseOrAFragment) {
  bus.hear(100ms, hex("55 AA 55 AA 55 AA 55"));
  bus.hear(100ms, hex("01 03 02"));
  bus.run_for(1s);
  const auto& next = bus.ask(1, "03 0064 0001");
  bus.hear(20ms, rtu(1, "03 02 0BAD"));
  EXPECT_FALSE(next.outcome);
}

TEST_F(LateReplies, AreRememberedForTenSeconds) {
  for (const Duration wait : {Duration(9900ms), Duration(10s)}) {
    ScriptedLine other(slow_line());
    other.await(other.ask(1, "03 0000 0001"));
    other.run_for(wait);
    const auto& next = other.ask(1, "03 0064 0001");
    other.hear(20ms, rtu(1, "03 02 1234"));
    EXPECT_EQ(next.outcome.has_value(), wait == 10s);
  }
}

TEST_F(LateReplies, MayHaveAnyLengthUntilTheirReadHasShownOne) {
  const auto& next = bus.ask(1, "03 0064 0002");
  bus.hear(20ms, rtu(1, "03 04 0BAD 0BAD"));  // a register of 32 bits
  bus.hear(20ms, rtu(1, "03 04 0001 0002"));
  EXPECT_EQ(next.pdu, hex("03 04 0001 0002"));
}

TEST(EqualReplies, EndNoDoubtAboutAReadThatHasNeverBeenAnswered) {
  // As predicted, with registers of 32 bits, as a whole record, and an exception.
  for (const auto& [read, reply] : {std::pair{"03 0064 0001", "03 02 0000"},
                                    {"03 0064 0002", "03 04 0000 0000"},
                                    {"03 0064 0003", "03 06 8000 8000 8000"},
                                    {"03 0064 0005", "83 04"}}) {
    ScriptedLine bus(slow_line_without_markers());
    bus.await(bus.ask(1, "03 0000 0001"));
    const Data frame = rtu(1, reply);
    bus.on_written = [&](const auto&) { bus.arrive(20ms, frame); };
    EXPECT_EQ(bus.await(bus.ask(1, read)).pdu, hex(reply));
    bus.on_written = [](const auto&) {};
    bus.run_for(500ms);
    std::string next_read = read;
    next_read[4] = '1';
    const auto& next = bus.ask(1, next_read);
    bus.hear(20ms, frame);
    EXPECT_FALSE(next.outcome) << reply;
  }
}

TEST_F(WithoutRetries, AnotherReadIsHeldUntilTheWindowHasPassed) {
  const auto& held = bus.ask(1, "03 0064 0001");
  bus.run_until(timed_out + 1500ms - 1ns);
  EXPECT_EQ(bus.written.size(), 1U);
  bus.run_for(1ns);
  EXPECT_EQ(bus.written.size(), 2U);
  bus.hear(20ms, rtu(1, "03 02 1234"));
  EXPECT_EQ(held.outcome, Outcome::ok);
  bus.on_written = [&](const auto&) { bus.arrive(20ms, rtu(1, "03 02 0001")); };
  const Time start = bus.now;
  EXPECT_LT(bus.await(bus.ask(1, "03 0065 0001")).at - start, 100ms);
}

TEST_F(WithoutRetries, NeitherOtherDevicesNorARepeatAreHeld) {
  bus.on_written = [&](const auto& out) { bus.arrive(20ms, rtu(out.frame[0], "03 02 0001")); };
  EXPECT_EQ(bus.await(bus.ask(1, "03 0000 0001")).outcome, Outcome::ok);
  const auto& held = bus.ask(make_master(2), 1, hex("03 0064 0001"));
  EXPECT_EQ(bus.await(bus.ask(2, "03 0000 0001")).outcome, Outcome::ok);
  EXPECT_FALSE(held.outcome);
}

TEST_F(WithoutRetries, RepeatsDoNotStarveAnotherRead) {
  bus.on_written = [&](const auto&) { bus.arrive(20ms, rtu(1, "03 02 0001")); };
  const auto& held = bus.ask(make_master(2), 1, hex("03 0064 0001"));
  while (!held.outcome) {
    bus.await(bus.ask(1, "03 0000 0001"));
    bus.run_for(1s);
  }
  EXPECT_EQ(held.outcome, Outcome::ok);
}

TEST_F(WithoutRetries, ARepeatLeavesItsOwnReplyOwed) {
  const auto& repeat = bus.ask(1, "03 0000 0001");
  bus.hear(30ms, rtu(1, "03 02 0001"));
  EXPECT_EQ(repeat.outcome, Outcome::ok);
  const auto& other = bus.ask(1, "03 0064 0001");
  bus.hear(1900ms, rtu(1, "03 02 0001"));
  bus.hear(30ms, rtu(1, "03 02 1234"));
  EXPECT_EQ(other.pdu, hex("03 02 1234"));
}

TEST_F(WithoutRetries, ARepeatThatHasOutwaitedOneReplyStillOwesTheNext) {
  bus.run_for(2s);
  bus.await(bus.ask(1, "03 0000 0001"));
  bus.ask(1, "03 0000 0001");
  bus.hear(30ms, rtu(1, "03 02 0001"));
  const auto& other = bus.ask(1, "03 0064 0001");
  bus.hear(300ms, rtu(1, "03 02 0001"));
  EXPECT_EQ(other.outcome, std::nullopt);
}

TEST_F(LateReplies, HoldAReadOfAnotherKindThanFunctions1To4) {
  bus.await(bus.ask(1, "18 0001"));
  bus.ask(1, "18 0002");
  bus.run_for(1499ms);
  EXPECT_EQ(bus.written.size(), 2U);
}

TEST_F(LateReplies, NeverGiveARepeatTheValueFromBeforeAWrite) {
  bus.await(bus.ask(1, "06 0000 0007"));
  const auto& repeat = bus.ask(1, "03 0000 0001");
  bus.hear(30ms, rtu(1, "03 02 0BAD"));
  bus.hear(30ms, rtu(1, "03 02 0007"));
  EXPECT_EQ(repeat.pdu, hex("03 02 0007"));
}

TEST_F(LateReplies, OfAnotherShapeAreDiscardedEvenOnceForgotten) {
  bus.run_for(1min);
  const auto& next = bus.ask(1, "03 0064 0002");
  bus.hear(30ms, rtu(1, "03 02 0BAD"));
  bus.hear(50ms, rtu(1, "03 04 0001 0002"));
  EXPECT_EQ(next.pdu, hex("03 04 0001 0002"));
}

TEST_F(LateReplies, NeverConfirmALaterWrite) {
  bus.await(bus.ask(1, "06 0000 0001"));
  const auto& same_again = bus.ask(1, "06 0000 0001");
  bus.hear(100ms, rtu(1, "06 0000 0001"));
  EXPECT_EQ(bus.await(same_again).outcome, Outcome::timeout);
  const auto& other_value = bus.ask(1, "06 0000 0002");
  bus.hear(50ms, rtu(1, "06 0000 0001"));
  EXPECT_EQ(bus.await(other_value).outcome, Outcome::timeout);
}

TEST_F(LateReplies, NeverRefuseALaterWriteWithTheirException) {
  bus.await(bus.ask(1, "06 0000 0001"));
  const auto& confirmed = bus.ask(1, "06 0001 0001");
  bus.hear(20ms, rtu(1, "86 02"));
  bus.hear(300ms, rtu(1, "06 0001 0001"));
  EXPECT_EQ(confirmed.outcome, Outcome::ok);
  bus.await(bus.ask(1, "06 0000 0001"));
  bus.run_for(5s);
  const auto& unclear = bus.ask(1, "06 0001 0001");
  bus.hear(20ms, rtu(1, "86 02"));
  EXPECT_EQ(bus.await(unclear).outcome, Outcome::doubtful);
  EXPECT_EQ(bus.written.size(), 5U);
}

TEST_F(LateReplies, StayOwedAcrossNewSettingsAReopenedPortAndANewLine) {
  bus.line.reconfigure({slow_line_without_retries(), bus.record});
  bus.line.port_down("unplugged", bus.now);
  bus.line.port_opened(bus.now);
  bus.line.port_reopening(bus.now);
  ScriptedLine restored(slow_line());
  restored.line.port_reopening(restored.now);
  restored.line.exchange_devices(bus.line.exchange_devices({}));
  restored.line.port_opened(restored.now);
  restored.run_until(bus.now);
  const auto& next = restored.ask(1, "03 0064 0001");
  restored.hear(20ms, rtu(1, "03 02 0BAD"));
  restored.hear(20ms, rtu(1, "03 02 1234"));
  EXPECT_EQ(next.pdu, hex("03 02 1234"));
}

TEST(AReplyPastTheWindow, DoesNotShiftAllThatFollowWhereReadsAreNotAskedAgain) {
  Plant plant(slow_line_without_retries());
  for (int place = 0; place < 10; ++place) plant.time_of(read_of(place));
  plant.next_delays = {2300ms, 150ms};
  plant.await(plant.ask(1, read_of(0)));
  ASSERT_EQ(plant.await(plant.ask(1, read_of(1))).pdu, hex("03 02 03E8")) << "the stated limit";
  for (int place = 2; place < 10; ++place) EXPECT_LT(plant.time_of(read_of(place)), 300ms);
}

TEST(ADamagedReply, SettlesNothingWhileItMayBeAnotherDevicesLateOne) {
  for (const bool is_idle : {true, false}) {
    ScriptedLine bus(slow_line());
    bus.await(bus.ask(3, "03 0000 0001"));
    bus.await(bus.ask(1, "03 0000 0001"));
    const Data hit = Data{1} + from(rtu(3, "03 02 0003"), 1);
    bus.arrive(is_idle ? 20ms : 220ms, hit);
    bus.run_for(200ms);
    const auto& next = bus.ask(1, "03 0064 0001");
    bus.hear(100ms, rtu(1, "03 02 0BAD"));
    EXPECT_EQ(next.outcome, std::nullopt);
  }
}

TEST(AnEchoAfterAReopening, IsNotSeenInEachAcknowledgementOfARepeatedSetpoint) {
  for (const bool first_is_lost : {false, true}) {
    Plant plant(slow_line_without_markers());
    if (first_is_lost) plant.next_delays = {lost};
    for (int write = 0; write < 6; ++write) {
      const auto outcome = plant.await(plant.ask(1, "06 0001 0001")).outcome;
      EXPECT_EQ(outcome, first_is_lost && write == 0 ? Outcome::timeout : Outcome::ok) << write;
      plant.line.port_reopening(plant.now);
      plant.line.port_opened(plant.now, true);
      plant.run_for(30s);
    }
  }
}

TEST(AnEchoAfterAReopening, SettlesNoWrite) {
  LineSettings settings = slow_line();
  settings.echo = Echo::yes;
  ScriptedLine bus(settings);
  bus.ask(1, "06 0017 0001");
  bus.line.port_reopening(bus.now);
  bus.line.port_opened(bus.now);
  const auto& next = bus.ask(1, "06 0002 0001");
  bus.hear(50ms, bus.written[0].frame + rtu(1, "86 02"));
  EXPECT_EQ(bus.await(next).outcome, Outcome::doubtful);
}

TEST(AnOwedAcknowledgement, IsNotThatOfANewLinesFirstRequest) {
  ScriptedLine old(slow_line());
  old.await(old.ask(1, "06 0000 0001"));
  old.line.port_reopening(old.now);
  ScriptedLine bus(slow_line());
  bus.line.port_reopening(bus.now);
  bus.line.exchange_devices(old.line.exchange_devices({}));
  bus.line.port_opened(bus.now);
  bus.run_until(old.now);
  const auto& write = bus.ask(1, "06 0000 0001");
  bus.hear(100ms, rtu(1, "06 0000 0001"));
  EXPECT_EQ(bus.await(write).outcome, Outcome::timeout);
  EXPECT_EQ(bus.written.size(), 1U);
}

TEST_F(LateReplies, AreNotSettledByAnotherDevicesReplyWithItsAddressHit) {
  const auto& other = bus.ask(3, "03 0000 0001");
  Data hit = rtu(3, "03 02 0003");
  hit[0] = 1;
  bus.hear(20ms, hit);
  bus.await(other);
  const auto& next = bus.ask(1, "03 0064 0001");
  bus.hear(20ms, rtu(1, "03 02 0BAD"));
  EXPECT_FALSE(next.outcome);
}

TEST(ALostReply, CostsOnePollWhereNoMasterHasTimeForASecondTry) {
  for (const bool by_interval : {false, true}) {
    LineSettings settings = slow_line_without_markers();
    if (by_interval) settings.defaults.min_interval = 3s;
    Plant plant(settings);
    plant.delay = always(250ms);
    int failed = 0;
    for (int poll = 0; poll < 20; ++poll) {
      if (poll == 6) plant.next_delays = {lost};
      const Time start = plant.now;
      const auto demand = std::make_shared<Demand>();
      if (!by_interval) demand->answer_by = start + 400ms;
      const std::string read = read_of(poll % 3);
      failed += plant.is_right(plant.ask(plant.master, 1, hex(read), demand), read) ? 0 : 1;
      plant.run_until(start + 5s);
    }
    EXPECT_EQ(failed, 2) << "the lost one, and the next";
  }
}

TEST(ALostReply, CostsNoMoreAfterTwoDelays) {
  Plant plant;
  for (int delay = 0; delay < 2; ++delay) {
    for (int place = 0; place < 3; ++place) plant.time_of(read_of(place));
    plant.next_delays = {1500ms};
    plant.await(plant.ask(1, read_of(0)));
    plant.run_for(2s);
  }
  plant.next_delays = {lost};
  plant.await(plant.ask(1, read_of(0)));
  for (int place = 1; place < 5; ++place) EXPECT_LT(plant.time_of(read_of(place)), 100ms);
}

TEST(ADoubtfulReplyThatIsShared, DoesNotHoldTheReadBeforeItsSharer) {
  LineSettings settings = slow_line_without_markers();
  settings.defaults.share_reads = ShareReads::same;
  Plant plant(settings);
  plant.lose_a_reply(read_of(0));
  plant.ask(make_master(9), 2, hex(read_of(0)));
  const Time start = plant.now;
  const auto sharer = make_master(3);
  const auto& before = plant.ask(sharer, 1, hex(read_of(1)));
  const auto& shared = plant.ask(sharer, 1, hex(read_of(2)));
  plant.ask(make_master(2, Priority::high), 1, hex(read_of(2)));
  EXPECT_TRUE(plant.is_right(before, read_of(1)));
  EXPECT_TRUE(plant.is_right(shared, read_of(2)));
  EXPECT_LT(plant.now - start, 300ms);
}

TEST(SignsThatADeviceIsNotBehind, DoNotCountForAReplyThatIsOwedSince) {
  Plant plant(slow_line_without_markers());
  plant.lose_a_reply(read_of(0));
  for (int poll = 0; poll < 6; ++poll) plant.time_of(read_of(0));
  plant.delay = always(lost);
  const std::size_t before = plant.written.size();
  plant.ask(1, read_of(0));
  while (plant.written.size() == before) plant.step(never);
  plant.line.port_reopening(plant.now);
  plant.line.port_opened(plant.now);
  plant.delay = always(prompt);
  plant.time_of(read_of(0));
  plant.time_of(read_of(1));
  EXPECT_GT(plant.record->asked_again, 0);
}

TEST(AReplyOfALengthThatNobodyExpects, IsNotTakenForTheLateOneToAReadThatIsNotKnown) {
  LineSettings settings = slow_line();
  settings.defaults.timeout_retries = 1;
  Plant plant(settings);
  plant.time_of(read_of(1));
  plant.devices[0].canned[hex(read_of(1))] = hex("03 06 0001 0002 0003");
  plant.next_delays = {lost};
  const auto& waiting = plant.ask(make_master(2, Priority::low), 1, hex(read_of(0)));
  plant.run_for(100ms);
  EXPECT_TRUE(plant.is_right(plant.ask(1, read_of(1)), read_of(1)));
  EXPECT_TRUE(plant.is_right(waiting, read_of(0)));
}

TEST(ALostReply, CostsAReadOfAnotherLengthNothing) {
  Plant plant;
  plant.lose_a_reply("03 0000 0002");
  EXPECT_EQ(plant.time_of("03 0010 0005"), 8ms + 10ms + 15ms);
  plant.time_of("03 0020 0002");
  EXPECT_EQ(plant.record->asked_again, 0);
}

TEST(ALostReply, ToAReadThatIsNotKnownCostsOneMoreTry) {
  Plant plant(slow_line_without_markers());
  plant.next_delays = {lost};
  plant.await(plant.ask(1, "03 0000 0002"));
  for (const char* read : {"03 0010 0005", "03 0020 0003", "03 0030 0003"}) plant.time_of(read);
  EXPECT_EQ(plant.record->asked_again, 1);
}

TEST(ALostReply, CostsReadsOfTheSameLengthOneMoreTryWhereValuesDiffer) {
  Plant plant(slow_line_without_markers());
  plant.lose_a_reply(read_of(0));
  EXPECT_LT(plant.time_of(read_of(1)), 100ms);
  for (int place = 2; place < 10; ++place) plant.time_of(read_of(place));
  EXPECT_EQ(plant.record->asked_again, 1);
}

TEST(ALostReply, IsForgottenThoughAllValuesAreEqual) {
  Plant plant(slow_line_without_markers());
  for (std::uint16_t place = 0; place < 20; ++place) {
    plant.devices[0].set(Table::holding_registers, place, 0);
  }
  plant.lose_a_reply(read_of(0));
  for (int place = 1; place < 20; ++place) plant.time_of(read_of(place));
  EXPECT_EQ(plant.record->asked_again, 4);
}

/// One of these begins while the gateway listens, and ends when all owed replies are forgotten.
TEST(ASecondReplyInTwoPieces, MayComeJustAsTheDoubtEnds) {
  const Data reply = rtu(1, "03 02 0000");
  for (int turn = 1; turn <= 10; ++turn) {
    for (Duration after = 50ms; after < 76ms; after += 4ms) {
      Plant plant(slow_line_without_markers());
      for (std::uint16_t place = 0; place < 4; ++place) {
        plant.devices[0].set(Table::holding_registers, place, 0);
      }
      for (int time = 0; time < 12; ++time) plant.time_of(read_of(time % 4));
      plant.next_delays = {lost, lost};
      for (int place = 0; place < 2; ++place) plant.await(plant.ask(1, read_of(place)));
      plant.delay = [&, sent = 0](int, Bytes) mutable {
        if (++sent == turn) {
          plant.arrive(after, first(reply, 3));
          plant.arrive(after + 16ms, from(reply, 3));
        }
        return prompt;
      };
      for (int time = 2; time < 14; ++time) plant.time_of(read_of(time % 4));
    }
  }
}

TEST(ALostReply, IsForgottenWhileTheSameReadIsPolled) {
  for (const Duration pause : {0s, 1s, 5s}) {
    Plant plant(slow_line_without_markers());
    plant.lose_a_reply(read_of(0));
    for (int poll = 0; poll < 8; ++poll, plant.run_for(pause)) plant.time_of(read_of(0));
    EXPECT_LT(plant.time_of(read_of(1)), 30ms);
  }
}

TEST(ALostReply, DelaysASlowPollLittleThoughTheDeviceHasBeenSlow) {
  Plant plant(slow_line_without_markers());
  plant.next_delays = {490ms, 490ms};
  plant.lose_a_reply(read_of(0));
  for (int poll = 0; poll < 10; ++poll, plant.run_for(3s)) {
    EXPECT_LT(plant.time_of(read_of(0)), 250ms);
  }
}

TEST(ALostReply, HoldsOnlyAWriteWithTheSameAcknowledgementUntilSomethingElseIsAnswered) {
  Plant plant(slow_line_without_markers());
  plant.next_delays = {lost};
  plant.await(plant.ask(1, "06 0000 0001"));
  const Time start = plant.now;
  const auto& same = plant.ask(1, "06 0000 0001");
  plant.run_for(1s);
  EXPECT_EQ(plant.written.size(), 1U);
  plant.await(plant.ask(make_master(2), 1, hex("03 0000 0001")));
  EXPECT_LT(plant.await(same).at - start, 1100ms);
  EXPECT_EQ(same.outcome, Outcome::ok);
  for (const char* other : {"06 0000 0002", "06 0001 0001"}) {
    plant.next_delays = {lost};
    plant.await(plant.ask(1, "06 0000 0001"));
    const Time asked = plant.now;
    EXPECT_EQ(plant.await(plant.ask(1, other)).at - asked, 8ms + 10ms + 8ms);
  }
}

TEST(ALostReply, DoesNotMakeSeveralMastersCastDoubtOnEachOther) {
  Plant plant(slow_line_without_markers());
  plant.lose_a_reply(read_of(0));
  std::vector<const ScriptedLine::Answer*> answers(6);
  for (int id = 0; id < 6; ++id) answers[id] = &plant.ask(make_master(id), 1, hex(read_of(1 + id)));
  for (int id = 0; id < 6; ++id) EXPECT_TRUE(plant.is_right(*answers[id], read_of(1 + id)));
  EXPECT_EQ(plant.record->asked_again, 1);
}

TEST(ASingleDelay, CostsOnlyTheReadThatItHit) {
  for (const bool is_deaf : {false, true}) {
    for (Duration late = 510ms; late < 2s; late += 37ms) {
      Plant plant;
      plant.is_deaf_while_working = is_deaf;
      for (int place = 0; place < 10; ++place) plant.time_of(read_of(place));
      plant.next_delays = {late};
      EXPECT_FALSE(plant.is_right(plant.ask(1, read_of(0)), read_of(0)));
      EXPECT_LT(plant.time_of(read_of(1)), late) << in_milliseconds(late) << " ms";
      for (int place = 2; place < 10; ++place) EXPECT_LT(plant.time_of(read_of(place)), 300ms);
    }
  }
}

TEST(ASecondSilence, GetsAnotherTryOnlyWhereTheDeviceHadBeenAnsweringOrTheWindowIsSet) {
  const auto tries_of_next_read = [](Plant& plant) {
    const std::size_t before = plant.written.size();
    EXPECT_EQ(plant.await(plant.ask(1, read_of(int(before)))).outcome, Outcome::timeout);
    return plant.written.size() - before;
  };
  LineSettings with_window = slow_line_without_markers();
  with_window.defaults.late_reply_window = 1s;
  Plant absent(slow_line_without_markers());
  Plant patient(with_window);
  Plant failed(slow_line_without_markers());
  failed.time_of(read_of(0));
  for (Plant* plant : {&absent, &patient, &failed}) {
    plant->delay = always(lost);
    EXPECT_EQ(tries_of_next_read(*plant), 1U);
    EXPECT_EQ(tries_of_next_read(*plant), plant == &absent ? 1U : 2U);
  }
  EXPECT_EQ(failed.written.back().at - failed.written[1].ended, 507ms + 1500ms);
  EXPECT_EQ(tries_of_next_read(failed), 1U);
}

TEST(ADeviceThatIsOneBehind, IsNotTakenToHaveCaughtUpBecauseValuesAreEqual) {
  for (Duration work = 20ms; work < 200ms; work += 3ms) {
    Plant plant(slow_line_without_markers());
    for (std::uint16_t place = 0; place < 2; ++place) {
      plant.devices[0].set(Table::holding_registers, place, 0);
    }
    for (int place = 0; place < 10; ++place) plant.time_of(read_of(place));
    plant.next_delays = {519ms};
    plant.delay = always(work);
    for (int place = 0; place < 20; ++place) {
      EXPECT_EQ(plant.is_right(plant.ask(1, read_of(place)), read_of(place)), place > 0);
    }
  }
}

}  // namespace
}  // namespace rtugate::test
