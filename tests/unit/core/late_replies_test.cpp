#include "tests/unit/core/line_fixture.hpp"

namespace rtugate::test {
namespace {

/// A line on which device 1 has just left a read of register 0 unanswered.
class LateReplies : public ::testing::Test {
 protected:
  LateReplies() { bus.await(bus.ask(1, "03 0000 0001")); }

  ScriptedLine bus{slow_line()};
  Time timed_out = bus.now + 509ms;
};

TEST_F(LateReplies, HoldAnotherReadUntilTheWindowHasPassed) {
  bus.ask(1, "03 0064 0005");
  bus.run_until(timed_out + 1500ms - 1ns);
  EXPECT_EQ(bus.written.size(), 1U);
  bus.run_for(1ns);
  EXPECT_EQ(bus.written.size(), 2U);
}

TEST_F(LateReplies, ReleaseItWhenTheyComeGoodOrDamaged) {
  for (const Data& late : {rtu(1, "03 02 0BAD"), rtu(1, "83 04"), damaged(rtu(1, "03 02 0BAD"))}) {
    ScriptedLine other(slow_line());
    other.await(other.ask(1, "03 0000 0001"));
    const auto& held = other.ask(1, "03 0064 0001");
    other.hear(100ms, late);
    other.hear(50ms, rtu(1, "03 02 1234"));
    EXPECT_EQ(held.pdu, hex("03 02 1234"));
  }
}

TEST_F(LateReplies, AreNotSettledByNoiseOrAFragment) {
  bus.ask(1, "03 0064 0001");
  bus.hear(100ms, hex("55 AA 55 AA 55 AA 55"));
  bus.hear(100ms, hex("01 03 02"));
  bus.run_for(1s);
  EXPECT_EQ(bus.written.size(), 1U);
}

TEST_F(LateReplies, HoldNeitherOtherDevicesNorARepeat) {
  bus.on_written = [&](const auto& out) { bus.arrive(20ms, rtu(out.frame[0], "03 02 0001")); };
  const auto& held = bus.ask(make_master(2), 1, hex("03 0064 0001"));
  EXPECT_EQ(bus.await(bus.ask(2, "03 0000 0001")).outcome, Outcome::ok);
  EXPECT_EQ(bus.await(bus.ask(1, "03 0000 0001")).outcome, Outcome::ok);
  EXPECT_FALSE(held.outcome);
}

TEST_F(LateReplies, DoNotLetRepeatsStarveAnotherRead) {
  bus.on_written = [&](const auto&) { bus.arrive(20ms, rtu(1, "03 02 0001")); };
  const auto& held = bus.ask(make_master(2), 1, hex("03 0064 0001"));
  while (!held.outcome) bus.await(bus.ask(1, "03 0000 0001"));
  EXPECT_EQ(held.outcome, Outcome::ok);
}

TEST_F(LateReplies, LeaveTheRepeatsOwnReplyOwed) {
  const auto& repeat = bus.ask(1, "03 0000 0001");
  bus.hear(30ms, rtu(1, "03 02 0001"));
  EXPECT_EQ(repeat.outcome, Outcome::ok);
  const auto& other = bus.ask(1, "03 0064 0001");
  bus.hear(1900ms, rtu(1, "03 02 0001"));
  bus.hear(30ms, rtu(1, "03 02 1234"));
  EXPECT_EQ(other.pdu, hex("03 02 1234"));
}

TEST_F(LateReplies, NeverGiveARepeatTheValueFromBeforeAWrite) {
  bus.await(bus.ask(1, "06 0000 0007"));
  const auto& repeat = bus.ask(1, "03 0000 0001");
  bus.hear(30ms, rtu(1, "03 02 0BAD"));
  bus.hear(30ms, rtu(1, "03 02 0007"));
  EXPECT_EQ(repeat.pdu, hex("03 02 0007"));
}

TEST_F(LateReplies, OfAnotherShapeAreDiscardedPastTheWindow) {
  const auto& next = bus.ask(1, "03 0064 0002");
  bus.hear(1530ms, rtu(1, "03 02 0BAD"));
  bus.hear(50ms, rtu(1, "03 04 0001 0002"));
  EXPECT_EQ(next.pdu, hex("03 04 0001 0002"));
}

TEST_F(LateReplies, NeverConfirmALaterWrite) {
  bus.await(bus.ask(1, "06 0000 0001"));
  const auto& same_again = bus.ask(1, "06 0000 0001");
  bus.hear(100ms, rtu(1, "06 0000 0001"));
  EXPECT_EQ(bus.await(same_again).outcome, Outcome::timeout);
  const auto& other_value = bus.ask(1, "06 0000 0002");
  bus.hear(1550ms, rtu(1, "06 0000 0001"));
  EXPECT_EQ(bus.await(other_value).outcome, Outcome::timeout);
}

TEST_F(LateReplies, StayOwedAcrossNewSettingsAndAReopenedPort) {
  bus.line.reconfigure({slow_line_without_retries(), bus.record});
  bus.line.port_down("unplugged", bus.now);
  bus.line.port_opened(bus.now);
  bus.ask(1, "03 0064 0001");
  bus.run_for(1s);
  EXPECT_EQ(bus.written.size(), 1U);
}

}  // namespace
}  // namespace rtugate::test
