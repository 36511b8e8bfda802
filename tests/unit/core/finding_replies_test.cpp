#include "tests/unit/core/line_fixture.hpp"

namespace rtugate::test {
namespace {

/// What the master gets if these batches arrive, 40 ms apart; empty for a gateway's exception.
Data reply_given(std::string_view request, const std::vector<Data>& batches) {
  ScriptedLine bus(slow_line_without_retries());
  const auto& answer = bus.ask(1, request);
  for (const Data& batch : batches) bus.hear(40ms, batch);
  return bus.await(answer).pdu;
}

TEST(FindingReplies, SkipsNoiseOnEitherSide) {
  for (const char* before : {"", "00", "FF FF 00", "01 03", "01 03 02", "55 AA 13 77 21", "01"}) {
    for (const char* behind : {"", "00", "00 B0 FF"}) {
      const Data frame = rtu(1, "03 02 1234") + hex(behind);
      EXPECT_EQ(reply_given("03 0000 0001", {hex(before) + frame}), hex("03 02 1234")) << before;
      EXPECT_EQ(reply_given("03 0000 0001", {hex(before), frame}), hex("03 02 1234")) << before;
    }
  }
}

TEST(FindingReplies, SkipsOtherDevicesAndOtherMasters) {
  EXPECT_EQ(reply_given("03 0000 0001",
                        {rtu(2, "03 02 0BAD"), rtu(1, "03 006B 0003"), rtu(1, "03 02 1234")}),
            hex("03 02 1234"));
  EXPECT_EQ(reply_given("10 0001 0001 02 0001", {rtu(1, "10 0001 0001 02 0002")}), Data{});
}

TEST(FindingReplies, RefusesAnotherFunctionOrRegister) {
  EXPECT_EQ(reply_given("03 0000 0001", {rtu(1, "04 02 1234")}), Data{});
  EXPECT_EQ(reply_given("06 0010 0001", {rtu(1, "06 0020 0001")}), Data{});
}

TEST(FindingReplies, NeverTakesRegisterDataForAFrame) {
  const std::string pdu = "03 08 AA" + to_hex(rtu(1, "83 02")) + "BBCC";
  const Data frame = rtu(1, pdu);
  for (std::size_t cut = 1; cut < frame.size(); ++cut) {
    EXPECT_EQ(reply_given("03 0000 0004", {first(frame, cut), from(frame, cut)}), hex(pdu));
    EXPECT_EQ(reply_given("03 0000 0004", {first(frame, cut)}), Data{}) << cut;
    Data hit = frame;
    hit[cut - 1] ^= 0x40;
    EXPECT_EQ(reply_given("03 0000 0004", {hit}), Data{}) << cut;
  }
}

TEST(FindingReplies, NeverTakesDataForAFrameAfterItsStartHasGoneAsNoise) {
  const Data rest = rtu(1, "83 04") + hex("1D 80");
  EXPECT_EQ(reply_given("03 0000 0003", {hex("77 77 06 55"), rest}), Data{});
}

TEST(FindingReplies, NeverTakesDataForAFrameInTheRestOfAReplyThatWasGivenUp) {
  for (const std::size_t cut : {2, 3, 4}) {
    ScriptedLine bus(slow_line());
    const auto& answer = bus.ask(1, "03 0000 0003");
    const Data reply = rtu(1, "03 06 55" + to_hex(rtu(1, "83 04")));
    bus.hear(20ms, first(reply, cut));
    bus.hear(600ms, from(reply, cut));
    ASSERT_EQ(bus.written.size(), 2U);
    bus.hear(100ms, reply);
    EXPECT_NE(bus.await(answer).outcome, Outcome::device_exception) << cut;
  }
}

TEST(FindingReplies, NeverTakesDataForAFrameInAnUnfinishedReplyFromAnotherAddress) {
  ScriptedLine bus(slow_line_without_retries());
  const auto& answer = bus.ask(1, "03 0000 0003");
  bus.hear(20ms, hex("09 03 06 55") + rtu(1, "83 04"));
  EXPECT_EQ(bus.await(answer).outcome, Outcome::damaged);
}

TEST(FindingReplies, NeverTakesAnotherDevicesDataForAFrame) {
  const Data frame = rtu(2, "03 08" + to_hex(rtu(1, "03 02 0BAD")) + "00");
  for (std::size_t cut = 1; cut < frame.size(); ++cut) {
    EXPECT_EQ(reply_given("03 0000 0001", {first(frame, cut), from(frame, cut)}), Data{}) << cut;
  }
}

TEST(FindingReplies, NeverTakesTheEndOfALateReplyForADamagedException) {
  ScriptedLine bus(slow_line_without_retries());
  bus.await(bus.ask(1, "03 0000 0001"));
  const auto& next = bus.ask(2, "03 0000 0001");
  bus.hear(10ms, from(rtu(1, "03 02 8304"), 2));
  bus.hear(100ms, rtu(2, "03 02 1234"));
  EXPECT_EQ(bus.await(next).pdu, hex("03 02 1234"));
}

TEST(FindingReplies, TakesLengthsAndCountsOfTheDevicesOwn) {
  const std::vector<std::pair<const char*, const char*>> exchanges{
      {"03 1B59 0002", "03 08 47EAF800 479C4000"},
      {"06 1389 00012345", "06 1389 00012345"},
      {"03 02BD 0190", "03 04 43C8EEAD"},
      {"03 7000 0001", "03 0002 0011"},
      {"2B 0E 01 00", "2B 0E 01 01 00 00 03 00 02 4142"},
      {"41 24", "41 24 11 5A5A"}};
  for (const auto& [request, reply] : exchanges) {
    const Data frame = rtu(1, reply);
    for (std::size_t cut = 0; cut < frame.size(); ++cut) {
      EXPECT_EQ(reply_given(request, {first(frame, cut), from(frame, cut)}), hex(reply)) << cut;
    }
  }
}

TEST(FindingReplies, RefusesValuesOfALengthThatNothingVouchesFor) {
  EXPECT_EQ(reply_given("03 0009 0002", {rtu(1, "03 04 0300 0329 0207 0BDA B89B")}), Data{});
  EXPECT_EQ(reply_given("03 0009 0002", {rtu(1, "83 02 F1C0 0303 020B")}), Data{});
}

TEST(FindingReplies, EndsAnUnknownLengthAtTheFrameSilence) {
  ScriptedLine bus(slow_line());
  const auto& answer = bus.ask(1, "41 00");
  bus.hear(20ms, rtu(1, "41 01 02"));
  bus.run_for(25ms - 1ns);
  EXPECT_FALSE(answer.outcome);
  bus.run_for(1ns);
  EXPECT_EQ(answer.outcome, Outcome::ok);
}

TEST(FindingReplies, BelievesAByteCountBeforeAZeroAndElseTakesTheLongerFrame) {
  EXPECT_EQ(reply_given("03 0000 0001", {rtu(1, "03 04 0102 0304") + hex("00")}),
            hex("03 04 0102 0304"));
  EXPECT_EQ(reply_given("41", {rtu(1, "41 07") + hex("00")}).size(), 3U);
}

TEST(FindingReplies, TakesASwappedCrcOnlyFromTheDeviceThatIsSetSo) {
  LineSettings settings = slow_line_without_retries();
  (settings.devices[Address{1}] = settings.defaults).swapped_crc = true;
  ScriptedLine bus(settings);
  bus.on_written = [&](const auto& out) {
    const Address address{out.frame[0]};
    bus.arrive(20ms, data_of(rtu_frame(address, hex("03 02 1234"), CrcOrder::swapped)));
  };
  EXPECT_EQ(bus.await(bus.ask(1, "03 0000 0001")).outcome, Outcome::ok);
  EXPECT_EQ(bus.await(bus.ask(2, "03 0000 0001")).outcome, Outcome::damaged);
  EXPECT_EQ(bus.record->discarded_bytes[Discard::swapped_crc], 7U);
}

TEST(FindingReplies, IgnoresAFrameThatBeganBeforeTheRequest) {
  ScriptedLine bus(slow_line_without_retries());
  const Data unasked = rtu(1, "03 02 0BAD");
  bus.hear(1ms, first(unasked, 3));
  const auto& answer = bus.ask(1, "03 0000 0001");
  bus.hear(40ms, from(unasked, 3));
  EXPECT_EQ(bus.await(answer).pdu, Data{});
}

TEST(LocalEcho, IsNoAcknowledgementEvenBeforeItIsLearned) {
  for (const char* pdu : {"06 0001 0002", "08 0000 A537", "41 01", "01 0300 0018"}) {
    ScriptedLine bus(slow_line());
    const auto& answer = bus.ask(9, pdu);
    bus.hear(bus.written[0].ended - bus.now + 1ms, rtu(9, pdu));
    EXPECT_EQ(bus.await(answer).outcome, Outcome::timeout) << pdu;
  }
}

TEST(LocalEcho, IsLearnedFromAnUnansweredReadAndThenMayBeSlow) {
  ScriptedLine bus(slow_line());
  bus.on_written = [&](const auto& out) { bus.arrive(60ms, out.frame); };
  bus.await(bus.ask(9, "03 0000 0001"));
  EXPECT_EQ(bus.line.echo(), Echo::yes);
  bus.line.reconfigure({slow_line(), bus.record});
  EXPECT_EQ(bus.await(bus.ask(9, "06 0001 0002")).outcome, Outcome::timeout);
  const auto& write = bus.ask(1, "06 0001 0002");
  bus.hear(80ms, rtu(1, "06 0001 0002"));
  EXPECT_EQ(write.outcome, Outcome::ok);
}

TEST(LocalEcho, IsNoAcknowledgementWhenItPausesOrEndsBeforeAFinalZero) {
  for (const Echo echo : {Echo::yes, Echo::automatic}) {
    for (const Data& rest : {hex("00"), Data()}) {
      LineSettings settings = slow_line();
      settings.echo = echo;
      ScriptedLine bus(settings);
      const auto& write = bus.ask(2, "10 0015 0001 02 008D");
      ASSERT_EQ(bus.written[0].frame.back(), 0);
      bus.hear(11ms, first(bus.written[0].frame, 10));
      bus.hear(100ms, rest);
      EXPECT_NE(bus.await(write).outcome, Outcome::ok);
    }
  }
}

TEST(LocalEcho, ThatStartsLikeTheAcknowledgementIsToldFromItByTheSetting) {
  const Data acknowledgement = rtu(1, "10 0810 0001");
  ASSERT_EQ(acknowledgement[6], 2);  // its CRC starts with the request's byte count
  for (const Echo echo : {Echo::yes, Echo::no}) {
    LineSettings settings = slow_line();
    settings.echo = echo;
    ScriptedLine bus(settings);
    const auto& write =
        bus.ask(bus.master, 1, hex("10 0810 0001 02") + Data{acknowledgement[7], 0});
    bus.hear(30ms, acknowledgement);
    EXPECT_EQ(bus.await(write).outcome == Outcome::ok, echo == Echo::no);
  }
}

TEST(LocalEcho, IsNoValueWhenThatOfAnEarlierTryComesToo) {
  ScriptedLine bus(slow_line_without_retries());
  const auto& read = bus.ask(1, "03 0002 0001");  // which could be read as the value 1
  bus.hear(10ms, bus.written[0].frame);
  bus.hear(50ms, bus.written[0].frame);
  EXPECT_EQ(bus.await(read).outcome, Outcome::timeout);
}

TEST(LocalEcho, IsLearnedAfreshAtEachOpening) {
  ScriptedLine bus(slow_line());
  bus.await(bus.ask(9, "03 0000 0001"));
  EXPECT_EQ(bus.line.echo(), Echo::no);
  bus.line.port_down("unplugged", bus.now);
  bus.line.port_opened(bus.now);
  EXPECT_EQ(bus.line.echo(), Echo::automatic);
}

TEST(LocalEcho, IsNotRuledOutByADamagedOne) {
  ScriptedLine bus(slow_line());
  const auto& answer = bus.ask(1, "03 0000 0001");
  bus.hear(8ms, damaged(rtu(1, "03 0000 0001")));
  bus.hear(12ms, rtu(1, "03 02 1234"));
  EXPECT_EQ(bus.await(answer).pdu, hex("03 02 1234"));
  EXPECT_EQ(bus.line.echo(), Echo::automatic);
}

}  // namespace
}  // namespace rtugate::test
