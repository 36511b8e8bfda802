#include "tests/unit/core/line_fixture.hpp"

namespace rtugate::test {
namespace {

TEST(Transaction, ForwardsAReplyAtItsLastByteAndNeverBefore) {
  ScriptedLine bus(slow_line());
  const auto& answer = bus.ask(1, "04 0000 0001");
  const Data reply = rtu(1, "04 02 0301");
  ASSERT_TRUE(is_rtu_frame(first(reply, 6)));
  bus.hear(20ms, first(reply, 6));
  bus.run_for(200ms);
  EXPECT_FALSE(answer.outcome);
  bus.hear(1ms, from(reply, 6));
  EXPECT_EQ(answer.pdu, hex("04 02 0301"));
}

TEST(Transaction, KeepsT35BeforeTheNextRequest) {
  ScriptedLine bus(slow_line());
  bus.ask(1, "03 0000 0001");
  bus.ask(2, "03 0000 0001");
  bus.hear(20ms, rtu(1, "83 02"));
  bus.run_for(3500us - 1ns);
  EXPECT_EQ(bus.written.size(), 1U);
  bus.run_for(1ns);
  EXPECT_EQ(bus.written.size(), 2U);
}

TEST(Transaction, CountsTheTimeoutFromTheEndOfTheRequestAndAllowsForTheReplysWireTime) {
  ScriptedLine bus(slow_line());
  const auto& answer = bus.ask(1, "03 0000 0001");
  bus.run_for(8ms + 500ms + 7ms - 1ns);
  EXPECT_FALSE(answer.outcome);
  bus.run_for(1ns);
  EXPECT_EQ(answer.outcome, Outcome::timeout);
}

TEST(Transaction, LetsAReplyThatHasBegunRunPastTheTimeout) {
  ScriptedLine bus(slow_line());
  const auto& answer = bus.ask(1, "03 0000 007D");
  bus.run_for(755ms);
  for (const auto byte : rtu(1, "03 FA" + std::string(500, '7'))) bus.hear(1ms, {byte});
  EXPECT_EQ(answer.outcome, Outcome::ok);
}

TEST(Transaction, RetriesADamagedReadOnceAndAtOnce) {
  ScriptedLine bus(slow_line());
  const auto& answer = bus.ask(1, "03 0000 0001");
  bus.hear(20ms, damaged(rtu(1, "03 02 0001")));
  bus.run_for(25ms);
  ASSERT_EQ(bus.written.size(), 2U);
  bus.hear(20ms, damaged(rtu(1, "03 02 0001")));
  EXPECT_EQ(bus.await(answer).outcome, Outcome::damaged);
  EXPECT_EQ(bus.written.size(), 2U);
}

TEST(Transaction, RepeatsAWriteOnlyWhenToldTo) {
  for (const bool retry_writes : {false, true}) {
    LineSettings settings = slow_line();
    settings.defaults.timeout_retries = 2;
    settings.defaults.retry_writes = retry_writes;
    ScriptedLine bus(settings);
    EXPECT_EQ(bus.await(bus.ask(1, "41 01")).outcome, Outcome::timeout);
    EXPECT_EQ(bus.written.size(), retry_writes ? 3U : 1U);
  }
}

TEST(Transaction, LetsEachRetryWaitForAnotherQueueTimeout) {
  // A try takes 515 ms, and the next may then wait for 3 s.
  for (const auto& [interval, tries, took] :
       {std::tuple{0ms, 3U, 1545ms}, {3500ms, 3U, 7515ms}, {3600ms, 1U, 3515ms}}) {
    LineSettings settings = slow_line();
    settings.defaults.timeout_retries = 2;
    settings.defaults.min_interval = interval;
    ScriptedLine bus(settings);
    const Time start = bus.now;
    const auto& answer = bus.await(bus.ask(1, "03 0000 0001"));
    EXPECT_EQ(answer.outcome, Outcome::timeout);
    EXPECT_EQ(answer.at - start, took);
    EXPECT_EQ(bus.written.size(), tries);
  }
}

TEST(Transaction, NeitherSendsIntoBabbleNorWaitsForItsEnd) {
  ScriptedLine bus(slow_line());
  const auto& first_read = bus.ask(1, "03 0000 0001");
  const auto& second_read = bus.ask(2, "03 0000 0001");
  const Time start = bus.now;
  for (int batch = 0; batch < 250; ++batch) bus.hear(16ms, Data(16, 0x55));
  EXPECT_EQ(first_read.outcome, Outcome::damaged);
  EXPECT_EQ(first_read.at - start, 515ms);
  EXPECT_EQ(second_read.outcome, Outcome::overloaded);
  EXPECT_EQ(bus.written.size(), 1U);
}

TEST(Transaction, PausesAfterABroadcastAndAfterATimeout) {
  LineSettings settings = slow_line();
  settings.pause_after_timeout = 70ms;
  ScriptedLine bus(settings);
  const auto& broadcast = bus.ask(0, "06 0001 0002");
  bus.ask(1, "03 0000 0001");
  bus.await(bus.ask(2, "03 0000 0001"));
  EXPECT_EQ(broadcast.outcome, Outcome::broadcast);
  EXPECT_EQ(bus.written.at(1).at - bus.written[0].ended, 100ms);
  EXPECT_EQ(bus.written.at(2).at - bus.written[1].ended, 507ms + 70ms);
}

TEST(Transaction, UsesTheGapIntervalAndBaudOfEachDevice) {
  LineSettings settings = slow_line();
  DeviceSettings& picky = settings.devices[Address{2}] = settings.defaults;
  picky.gap = 40ms;
  picky.min_interval = 300ms;
  picky.wire.baud = 20'000;
  ScriptedLine bus(settings);
  bus.on_written = [&](const auto& out) { bus.arrive(20ms, rtu(out.frame[0], "03 02 0001")); };
  bus.ask(1, "03 0000 0001");
  bus.await(bus.ask(2, "03 0000 0001"));
  const auto& again = bus.ask(2, "03 0000 0001");
  bus.ask(1, "03 0000 0001");
  bus.await(again);
  EXPECT_EQ(bus.written.at(1).at - bus.written[0].at, 60ms);
  EXPECT_EQ(bus.written[1].wire.baud, 20'000);
  EXPECT_EQ(bus.written.at(2).frame[0], 1);
  EXPECT_EQ(bus.written[2].wire.baud, 10'000);
  EXPECT_EQ(bus.written.at(3).at - bus.written[1].at, 300ms);
}

TEST(Refusal, ComesAtTheDeadlineAndTheWriteNeverGoesOut) {
  LineSettings settings = slow_line();
  settings.queue_timeout = 150ms;
  ScriptedLine bus(settings);
  bus.ask(1, "03 0000 0001");
  const Time asked = bus.now;
  const auto& write = bus.ask(2, "06 0000 0001");
  bus.run_for(5s);
  EXPECT_EQ(write.outcome, Outcome::overloaded);
  EXPECT_EQ(write.at - asked, 150ms);
  EXPECT_EQ(bus.written.size(), 1U);
}

TEST(Refusal, MeetsTheRequestThatFindsTheQueueFull) {
  LineSettings settings = slow_line();
  settings.max_queue = 1;
  ScriptedLine bus(settings);
  bus.ask(1, "03 0000 0001");
  EXPECT_FALSE(bus.ask(2, "03 0000 0001").outcome);
  EXPECT_EQ(bus.ask(3, "03 0000 0001").outcome, Outcome::overloaded);
}

TEST(Refusal, DropsAVanishedMastersReadsAndKeepsItsWrites) {
  ScriptedLine bus(slow_line());
  bus.ask(1, "03 0000 0001");
  const auto& read = bus.ask(2, "03 0000 0001");
  const auto& write = bus.ask(2, "06 0000 0001");
  bus.master->mark_gone();
  bus.await(write);
  EXPECT_EQ(read.outcome, Outcome::abandoned);
  EXPECT_EQ(bus.written.back().frame, rtu(2, "06 0000 0001"));
}

TEST(Refusal, FollowsARuleThatChangesWhileTheRequestWaits) {
  ScriptedLine bus(slow_line());
  bus.ask(1, "03 0000 0001");
  const auto& write = bus.ask(2, "06 0000 0001");
  bus.master->set_rule(std::make_shared<MasterRule>(MasterRule{.access = Access::read}));
  EXPECT_EQ(bus.await(write).outcome, Outcome::denied);
  EXPECT_EQ(bus.written.size(), 1U);
}

TEST(LostPort, TellsWhatWentOutFromWhatDidNot) {
  ScriptedLine bus(slow_line());
  const auto& sent = bus.ask(1, "06 0000 0001");
  const auto& queued = bus.ask(1, "06 0000 0002");
  bus.line.port_down("unplugged", bus.now);
  EXPECT_EQ(sent.outcome, Outcome::interrupted);
  EXPECT_EQ(queued.outcome, Outcome::port_down);
  EXPECT_EQ(bus.ask(1, "03 0000 0001").outcome, Outcome::port_down);
}

TEST(LostPort, DoesNotDisownAWriteThatAwaitsItsRetry) {
  LineSettings settings = slow_line();
  settings.defaults.retry_writes = true;
  settings.defaults.timeout_retries = 1;
  settings.pause_after_timeout = 1s;
  ScriptedLine bus(settings);
  const auto& write = bus.ask(1, "06 0000 0001");
  bus.run_for(600ms);
  bus.line.port_down("unplugged", bus.now);
  EXPECT_EQ(write.outcome, Outcome::timeout);
}

TEST(Stopping, FinishesOnlyTheTransactionOnTheWire) {
  ScriptedLine bus(slow_line());
  const auto& sent = bus.ask(1, "06 0000 0001");
  const auto& queued = bus.ask(1, "06 0000 0002");
  bus.line.stop(bus.now);
  bus.hear(30ms, rtu(1, "06 0000 0001"));
  EXPECT_EQ(sent.outcome, Outcome::ok);
  EXPECT_EQ(queued.outcome, Outcome::port_down);
}

TEST(MuteAdapter, IsReopenedAtAFallingRate) {
  ScriptedLine bus(slow_line());
  std::vector<Time> reopened{bus.now};
  while (reopened.size() < 4) {
    bus.await(bus.ask(1, "03 0000 0001"));
    if (!bus.line.take_reopen_request(bus.now)) continue;
    reopened.push_back(bus.now);
    bus.line.port_reopening(bus.now);
    bus.line.port_opened(bus.now);
  }
  EXPECT_EQ((reopened[1] - reopened[0]) / 1s, 5);
  EXPECT_EQ((reopened[2] - reopened[1]) / 1s, 10);
  EXPECT_EQ((reopened[3] - reopened[2]) / 1s, 20);
}

}  // namespace
}  // namespace rtugate::test
