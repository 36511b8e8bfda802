#include "tests/unit/core/plant.hpp"

namespace rtugate::test {
namespace {

LineSettings with_rule(TimeoutRule rule) {
  LineSettings settings = slow_line();
  settings.defaults.timeout_rule = rule;
  return settings;
}

/// Reads one register after another, and says how many of the last ten brought their value.
int steady_after(Plant& plant, Duration duration, int different_reads, Duration pause = {}) {
  int turn = 0;
  const auto next = [&] {
    const std::string read = read_of(turn++ % different_reads);
    const bool is_right = plant.is_right(plant.ask(1, read), read);
    plant.run_for(pause + 1ms);
    return is_right;
  };
  for (const Time end = plant.now + duration; plant.now < end;) next();
  int right = 0;
  for (int read = 0; read < 10; ++read) right += next() ? 1 : 0;
  return right;
}

/// What a device answers, besides reads of one register.
enum class Answers { all, reads, nothing };

using AnySlowDevice = testing::TestWithParam<Answers>;
INSTANTIATE_TEST_SUITE_P(, AnySlowDevice,
                         testing::Values(Answers::all, Answers::reads, Answers::nothing));

TEST_P(AnySlowDevice, GetsTheTimeThatItNeedsWithoutASetting) {
  for (const bool is_deaf : {false, true}) {
    for (const int different_reads : {1, 2, 1000}) {
      for (const Duration pause : {0ms, 400ms}) {
        for (Duration work = 550ms; work < 4900ms; work += 310ms) {
          Plant plant;
          plant.is_deaf_while_working = is_deaf;
          plant.ignores = [](Bytes pdu) {
            return is_loopback(pdu) ? GetParam() != Answers::all
                                    : pdu[4] > 1 && GetParam() == Answers::nothing;
          };
          plant.delay = always(work);
          EXPECT_EQ(steady_after(plant, 25s + 10 * work, different_reads, pause), 10)
              << in_milliseconds(work) << " ms, deaf " << is_deaf << ", " << different_reads
              << " reads, pause " << in_milliseconds(pause);
          EXPECT_GT(plant.record->timeouts[Address{1}].full, work);
          EXPECT_LE(plant.record->timeouts[Address{1}].full, 5s);
        }
      }
    }
  }
}

TEST(ASlowDevice, GivesNoWrongValueBeyondFiveSecondsOrAFixedTimeout) {
  for (const bool is_deaf : {false, true}) {
    for (const Duration work : {600ms, 2100ms, 8000ms}) {
      Plant plant(with_rule(work > 5s ? TimeoutRule::stretches : TimeoutRule::fixed));
      plant.is_deaf_while_working = is_deaf;
      plant.delay = always(work);
      steady_after(plant, 2min, 1);
      steady_after(plant, 2min, 1000);
      EXPECT_LE(plant.record->timeouts[Address{1}].full, work > 5s ? 5000ms : 500ms);
    }
  }
}

TEST(ASlowDevice, IsLeftAloneUntilALostReplyIsForgottenWhereCountingWouldTakeTooLong) {
  Plant plant(slow_line_without_markers());
  plant.delay = always(2s);
  ASSERT_EQ(steady_after(plant, 1min, 2), 10);
  plant.next_delays = {lost};
  EXPECT_EQ(plant.await(plant.ask(1, read_of(0))).outcome, Outcome::timeout);
  const Time timed_out = plant.now;
  plant.written.clear();
  EXPECT_EQ(plant.await(plant.ask(1, read_of(1))).outcome, Outcome::doubtful);
  EXPECT_EQ(steady_after(plant, 10s, 2), 10);
  EXPECT_EQ(plant.written[0].at - timed_out, 10s);
}

TEST(ASlowDevice, ThatHasOnlyOneReadIsNotLeftAlone) {
  Plant plant(slow_line_without_markers());
  plant.delay = always(800ms);
  ASSERT_EQ(steady_after(plant, 1min, 1), 10);
  plant.next_delays = {lost};
  plant.await(plant.ask(1, read_of(0)));
  EXPECT_EQ(steady_after(plant, {}, 1), 10);
}

TEST(ASlowSpell, IsOverForPollsOnceRepliesArePromptAgain) {
  Plant plant(with_rule(TimeoutRule::fixed));
  plant.is_deaf_while_working = true;
  steady_after(plant, {}, 1);
  plant.delay = always(2900ms);
  for (const Time end = plant.now + 8s; plant.now < end;) plant.await(plant.ask(1, read_of(0)));
  plant.delay = always(prompt);
  plant.run_for(5s);
  for (int poll = 0; poll < 30; ++poll) EXPECT_LT(plant.time_of(read_of(poll % 3)), 500ms);
}

TEST(ASlowDevice, IsGivenNoBacklog) {
  Plant plant(with_rule(TimeoutRule::fixed));
  plant.delay = always(600ms);
  EXPECT_GE(steady_after(plant, 1min, 1), 5) << "a repeat takes the late reply";
  EXPECT_LE(plant.written.size() * 600ms, plant.now - plant.written[0].at + 1200ms);
}

TEST(ASlowDevice, IsAnsweredThroughItsRetries) {
  LineSettings settings = with_rule(TimeoutRule::fixed);
  settings.defaults.timeout_retries = 1;
  settings.defaults.retry_writes = true;
  for (const bool is_deaf : {false, true}) {
    Plant plant(settings);
    plant.is_deaf_while_working = is_deaf;
    plant.delay = always(700ms);
    EXPECT_EQ(steady_after(plant, 1min, 1000), 10);
    EXPECT_EQ(plant.await(plant.ask(1, "06 0000 0001")).outcome, Outcome::ok);
  }
}

TEST(ASlowRegister, IsServedBesideADeadOneAndOnADeviceThatIsDeafMeanwhile) {
  for (const bool is_deaf : {false, true}) {
    for (const Delay last : {prompt, lost}) {
      for (const Duration slow : {700ms, 1200ms, 2100ms}) {
        Plant plant;
        plant.is_deaf_while_working = is_deaf;
        plant.delay = [&](int, Bytes pdu) {
          return std::array{prompt, Delay(slow), prompt, last}[pdu[2]];
        };
        int served = 0;
        for (int cycle = 0; cycle < 40; ++cycle) {
          const Time start = plant.now;
          for (int place = 0; place < 4; ++place) {
            served +=
                plant.is_right(plant.ask(1, read_of(place)), read_of(place)) && place == 1 ? 1 : 0;
          }
          plant.run_until(start + 5s);
        }
        EXPECT_GE(served, 33) << in_milliseconds(slow) << " ms, deaf " << is_deaf << ", dead one "
                              << !last;
      }
    }
  }
}

TEST(ASlowRegister, KeepsNoDeviceInDoubtForGood) {
  Plant plant;
  plant.delay = [count = 0](int, Bytes pdu) mutable {
    constexpr std::array<Delay, 6> faults{1300ms, 700ms, 3000ms, lost, lost, lost};
    const int fault = count++ - 42;
    if (fault >= 0 && fault < std::ssize(faults)) return faults[fault];
    return pdu[2] == 2 ? Delay(2300ms) : prompt;
  };
  EXPECT_EQ(steady_after(plant, 2min, 4, 49ms), 10);
}

TEST(ASlowRegister, DoesNotPutAnotherMastersQuickReadLast) {
  Plant plant;
  plant.delay = [](int address, Bytes pdu) {
    return address == 1 && pdu[2] == 10 ? 450ms : prompt;
  };
  std::vector<Plant::Poller> busy(2, {make_master(2, Priority::low), 2, hex(read_of(0))});
  const auto urgent = make_master(3, Priority::high);
  for (int poll = 0; poll < 20; ++poll) {
    if (poll % 3 == 0) plant.ask(1, read_of(10));
    plant.poll(busy, 600ms);
    const auto demand = std::make_shared<Demand>();
    demand->answer_by = plant.now + 400ms;
    const auto& answer = plant.ask(urgent, 1, hex(read_of(0)), demand);
    plant.poll(busy, 401ms);
    EXPECT_TRUE(answer.outcome == Outcome::ok || poll < 5) << poll;
  }
}

TEST(AStretchedTimeout, EndsSoonAfterOneDelayButNotForOneSlowRegisterInALongPoll) {
  Plant plant;
  plant.next_delays = {prompt, 800ms};
  steady_after(plant, {}, 100);
  EXPECT_EQ(plant.record->timeouts[Address{1}].full, 1200ms);
  steady_after(plant, 1s, 100);
  EXPECT_EQ(plant.record->timeouts[Address{1}].full, 500ms);
  plant.delay = [](int, Bytes pdu) { return pdu[2] == 50 ? 800ms : prompt; };
  steady_after(plant, 15s, 100);
  for (int place = 0; place < 300; ++place) plant.time_of(read_of(place % 100));
}

TEST(AStretchedTimeout, LastsWhileSlowRepliesRecur) {
  Plant plant;
  plant.delay = [count = 0](int, Bytes) mutable { return ++count % 41 == 0 ? 900ms : prompt; };
  steady_after(plant, 10s, 1000);
  for (int place = 0; place < 500; ++place) plant.time_of(read_of(place));
}

TEST(AStretchedTimeout, FitsTheNewestRequestAndCostsADyingDeviceOnce) {
  Plant plant(slow_line_without_markers());
  plant.lose_a_reply(read_of(0));
  plant.run_for(3s);
  plant.next_delays = {520ms};
  plant.await(plant.ask(1, read_of(0)));
  plant.run_for(20s);
  EXPECT_EQ(plant.record->timeouts[Address{1}].full, 780ms);
  plant.time_of(read_of(0));
  plant.delay = always(lost);
  plant.await(plant.ask(1, read_of(0)));
  EXPECT_EQ(plant.record->timeouts[Address{1}].full, 500ms);
}

TEST(AStretchedTimeout, EndsWhenTheDeviceGoesOffline) {
  Plant plant;
  plant.delay = always(800ms);
  steady_after(plant, 5s, 1, 1s);
  plant.delay = always(lost);
  steady_after(plant, {}, 1);
  EXPECT_EQ(plant.record->timeouts[Address{1}].full, 500ms);
}

TEST(AStretchedTimeout, DoesNotGrowForADeviceThatItsFirstRequestOnlyWakes) {
  LineSettings settings = slow_line();
  settings.defaults.timeout_retries = 1;
  Plant plant(settings);
  plant.delay = [&, woken = long_ago](int, Bytes) mutable {
    return plant.now - std::exchange(woken, plant.now) > 1s ? lost : prompt;
  };
  for (int poll = 0; poll < 100; ++poll, plant.run_for(2s)) {
    EXPECT_LT(plant.time_of(read_of(0)), 1s);
  }
}

TEST(AStretchedTimeout, IsNotGuessedFromARegisterThatIsNeverAnswered) {
  Plant plant;
  plant.delay = [](int, Bytes pdu) { return pdu[2] > 0 ? lost : prompt; };
  for (int cycle = 0; cycle < 3; ++cycle) {
    const Time start = plant.now;
    EXPECT_LT(plant.await(plant.ask(1, read_of(1))).at - start, 600ms);
    for (int read = 0; read < 3; ++read) plant.time_of(read_of(0));
  }
}

TEST(AutomaticTimeouts, AskAnOverdueReadAgainAndShowNoFailure) {
  Plant plant(with_rule(TimeoutRule::stretches_and_shrinks));
  for (int read = 0; read < 10; ++read) plant.time_of(read_of(0));
  EXPECT_EQ(plant.record->timeouts[Address{1}].overdue, 40ms);
  plant.next_delays = {lost};
  EXPECT_LT(plant.time_of(read_of(0)), 100ms);
  EXPECT_EQ(plant.record->asked_again, 1);
  EXPECT_EQ(plant.record->devices[Address{1}], DeviceState::up);
  for (int read = 0; read < 10; ++read) plant.time_of(read_of(0));
  plant.next_delays = {490ms};
  plant.time_of(read_of(0));
}

TEST(AutomaticTimeouts, AskAgainThoughNoiseCameAtTheOverdueMoment) {
  Plant plant(with_rule(TimeoutRule::stretches_and_shrinks));
  for (int read = 0; read < 10; ++read) plant.time_of(read_of(0));
  plant.run_for(1s);
  plant.next_delays = {lost};
  plant.arrive(55ms, hex("55 AA 55 AA 55"));
  plant.time_of(read_of(0));
}

TEST(AutomaticTimeouts, GiveWritesAndNewReadsTheFullTimeAndFailNothingSooner) {
  for (const char* pdu : {"06 0000 0001", "03 0001 0001", "03 0000 0001"}) {
    Plant plant(with_rule(TimeoutRule::stretches_and_shrinks));
    for (int read = 0; read < 10; ++read) plant.time_of(read_of(0));
    plant.delay = always(lost);
    const Time start = plant.now;
    EXPECT_EQ(plant.await(plant.ask(1, pdu)).outcome, Outcome::timeout);
    EXPECT_GT(plant.now - start, 500ms);
    EXPECT_LT(plant.now - start, 600ms);
    EXPECT_EQ(plant.written.size(), hex(pdu) == hex(read_of(0)) ? 12U : 11U);
  }
}

}  // namespace
}  // namespace rtugate::test
