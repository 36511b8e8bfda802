#include "tests/unit/core/line_fixture.hpp"

namespace rtugate::test {
namespace {

std::shared_ptr<Demand> by(Time time) {
  auto demand = std::make_shared<Demand>();
  demand->answer_by = time;
  return demand;
}

TEST(ALineWhoseDriverIsHeldUp, StillEndsRequestsAtTheirTime) {
  ScriptedLine plant(slow_line());
  const auto& sent = plant.ask(plant.master, 1, hex("06 0000 0001"), by(plant.now + 300ms));
  const auto& waiting = plant.ask(plant.master, 2, hex("06 0000 0002"), by(plant.now + 400ms));
  EXPECT_EQ(plant.line.expire_requests(plant.now + 300ms - 1ns), plant.now + 300ms);
  EXPECT_EQ(sent.outcome, std::nullopt);
  EXPECT_EQ(plant.line.expire_requests(plant.now + 300ms), plant.now + 400ms);
  EXPECT_EQ(sent.outcome, Outcome::timeout);
  EXPECT_EQ(plant.line.expire_requests(plant.now + 400ms), never);
  EXPECT_EQ(waiting.outcome, Outcome::overloaded);
}

TEST(ALineWhoseDriverIsHeldUp, DoesNotAcknowledgeABroadcastThatTheDriverHasNotTaken) {
  ScriptedLine plant(slow_line());
  std::optional<Outcome> outcome;
  plant.line.submit(
      {plant.master, Unit{0}, Address{0}, true, Pdu(hex("06 0000 0001")), plant.now,
       Completion([&](const Result& result) { outcome = result.outcome; }), by(plant.now + 300ms)},
      plant.now);
  ASSERT_TRUE(plant.line.take_frame(plant.now));
  plant.line.expire_requests(plant.now + 300ms);
  EXPECT_EQ(outcome, Outcome::timeout);
}

TEST(ALineWhoseDriverBlocks, FailsEachRequestOnceAndRepeatsNoWrite) {
  LineSettings settings = slow_line();
  settings.defaults.retry_writes = true;
  settings.defaults.timeout_retries = 2;
  ScriptedLine plant(settings);
  const auto& sent = plant.ask(1, "06 0000 0001");
  const auto& waiting = plant.ask(1, "06 0000 0002");
  plant.line.driver_blocked("blocked", plant.now);
  EXPECT_EQ(sent.outcome, Outcome::interrupted);
  EXPECT_EQ(waiting.outcome, Outcome::port_down);
  EXPECT_EQ(plant.ask(2, "03 0000 0001").outcome, Outcome::port_down);

  plant.line.driver_returned();
  plant.run_for(10s);
  EXPECT_EQ(plant.written.size(), 1U);
  EXPECT_EQ(sent.completions, 1);
  const auto& later = plant.ask(2, "03 0000 0001");
  plant.hear(30ms, rtu(2, "03 02 0007"));
  EXPECT_EQ(later.pdu, hex("03 02 0007"));
}

TEST(ALineWhoseDriverBlocks, GivesTheReplyThatWasOwedToNoOtherRead) {
  ScriptedLine plant(slow_line());
  plant.ask(1, "03 0000 0001");
  plant.line.driver_blocked("blocked", plant.now);
  plant.now += 2s;
  plant.line.driver_returned();
  const auto& other = plant.ask(1, "03 0001 0001");
  plant.hear(30ms, rtu(1, "03 02 0007"));
  EXPECT_NE(plant.await(other).outcome, Outcome::ok);
}

}  // namespace
}  // namespace rtugate::test
