#include "common/modbus/ascii.hpp"
#include "tests/unit/core/line_fixture.hpp"

namespace rtugate::test {
namespace {

LineSettings line_with(const std::map<int, ReplyAddress>& devices) {
  LineSettings settings = slow_line_without_retries();
  for (const auto& [address, reply_address] : devices) {
    DeviceSettings& device = settings.devices[static_cast<Address>(address)] = settings.defaults;
    device.reply_address = reply_address;
  }
  return settings;
}

LineSettings lenient_line() {
  LineSettings settings = slow_line();
  settings.defaults.acknowledgements = Acknowledgements::lenient;
  return settings;
}

constexpr ReplyAddress as_0x51{Address{0x51}};
constexpr ReplyAddress as_any{.is_any = true};

TEST(ReplyAddress, IsTakenOnlyWhereItIsSet) {
  for (const auto& [setting, carried, outcome] :
       {std::tuple{ReplyAddress{}, 0x51, Outcome::timeout},
        {as_0x51, 0x51, Outcome::ok},
        {as_0x51, 0x81, Outcome::ok},
        {as_0x51, 0x52, Outcome::timeout},
        {as_any, 0x52, Outcome::ok}}) {
    for (const Framing framing : {Framing::rtu, Framing::ascii}) {
      LineSettings settings = line_with({{0x81, setting}});
      settings.framing = framing;
      ScriptedLine bus(settings);
      const auto& answer = bus.ask(0x81, "03 0000 0001");
      const Data ascii = data_of(ascii_frame(static_cast<Address>(carried), hex("03 02 1234")));
      bus.hear(40ms, framing == Framing::rtu ? rtu(carried, "03 02 1234") : ascii);
      EXPECT_EQ(bus.await(answer).outcome, outcome) << carried;
    }
  }
}

TEST(ReplyAddress, CountsLateRepliesAsTheDevicesOwn) {
  LineSettings settings = line_with({{0x81, as_0x51}});
  settings.devices[Address{0x81}].error_retries = 1;
  ScriptedLine bus(settings);
  bus.await(bus.ask(0x81, "03 0000 0001"));
  const auto& next = bus.ask(0x81, "03 0064 0001");
  bus.hear(20ms, rtu(0x51, "03 02 0BAD"));
  bus.hear(20ms, rtu(0x51, "03 02 1234"));
  EXPECT_EQ(next.pdu, hex("03 02 1234"));
}

TEST(ReplyAddress, IsNotAskedItself) {
  ScriptedLine bus(line_with({{0x81, as_0x51}}));
  EXPECT_EQ(bus.ask(0x51, "03 0000 0001").outcome, Outcome::no_route);
  EXPECT_TRUE(bus.written.empty());
}

TEST(AnyReplyAddress, TakesAnAcknowledgementFromTheNewAddress) {
  ScriptedLine bus(line_with({{1, as_any}}));
  const auto& answer = bus.ask(1, "06 0100 0007");
  bus.hear(30ms, rtu(7, "06 0100 0007"));
  EXPECT_EQ(answer.pdu, hex("06 0100 0007"));
}

TEST(AnyReplyAddress, NeverTakesWhatMayBeAnothersLateReply) {
  for (const ReplyAddress& other : {ReplyAddress{}, as_0x51, as_any}) {
    ScriptedLine bus(line_with({{1, as_any}, {2, other}}));
    bus.await(bus.ask(2, "03 0000 0001"));
    const auto& answer = bus.ask(1, "03 0000 0001");
    bus.hear(20ms, rtu(other == ReplyAddress{} ? 2 : 0x51, "03 02 0BAD"));
    EXPECT_EQ(answer.outcome, std::nullopt);
    bus.hear(20ms, rtu(other.is_any ? 1 : 9, "03 02 1234"));
    EXPECT_EQ(answer.pdu, hex("03 02 1234"));
  }
}

TEST(AnyReplyAddress, NeverTakesTheForgottenReplyOfADeviceThatHasBeenHeard) {
  ScriptedLine bus(line_with({{1, as_any}}));
  bus.ask(2, "03 0000 0001");
  bus.hear(20ms, rtu(2, "03 02 0002"));
  bus.await(bus.ask(2, "03 0000 0001"));
  bus.run_for(1min);
  const auto& answer = bus.ask(1, "03 0000 0001");
  bus.hear(20ms, rtu(2, "03 02 0BAD"));
  EXPECT_EQ(bus.await(answer).outcome, Outcome::timeout);
  for (const auto& [request, frame] : {std::pair{"06 0101 0007", "06 0101 0007"},
                                       {"17 0000 0001 0000 0001 02 0002", "17 02 0BAD"}}) {
    const auto& other = bus.ask(1, request);
    bus.hear(60ms, rtu(2, frame));
    EXPECT_EQ(bus.await(other).outcome, Outcome::timeout) << request;
  }
  const auto& moved = bus.ask(1, "06 0100 0002");
  bus.hear(30ms, rtu(2, "06 0100 0002"));
  EXPECT_EQ(moved.outcome, Outcome::ok) << "that owed reply is a read's";
}

TEST(AnyReplyAddress, TakesNoStrangeFrameInAnotherDevicesTurn) {
  LineSettings settings = line_with({{1, as_any}});
  settings.devices[Address{1}].timeout_retries = 1;
  settings.devices[Address{1}].min_interval = 2s;
  ScriptedLine bus(settings);
  const auto& waiting = bus.ask(1, "03 0000 0001");
  bus.run_for(600ms);
  bus.ask(2, "03 0000 0001");
  bus.hear(20ms, rtu(9, "03 02 0BAD"));
  EXPECT_EQ(bus.await(waiting).outcome, Outcome::timeout);
}

TEST(AnyReplyAddress, LeavesItsReplyToNoOtherDevice) {
  LineSettings settings = line_with({{1, as_any}});
  settings.defaults.timeout_retries = 1;
  settings.defaults.min_interval = 2s;
  ScriptedLine bus(settings);
  const auto& waiting = bus.ask(2, "03 0000 0001");
  bus.run_for(600ms);
  bus.ask(1, "03 0000 0001");
  bus.hear(20ms, rtu(2, "03 02 0BAD"));
  EXPECT_EQ(bus.await(waiting).outcome, Outcome::timeout);
}

TEST(OddAcknowledgement, FailsTheWriteButShowsThatTheDeviceIsUpAndHoldsNoOther) {
  ScriptedLine bus(slow_line());
  bus.on_written = [&](const auto& out) {
    bus.arrive(30ms, out.frame[1] == 8 ? out.frame : rtu(1, "06 9C01 0007"));
  };
  for (int time = 0; time < 5; ++time) {
    const Time asked = bus.now;
    EXPECT_EQ(bus.await(bus.ask(1, "06 019C 0007")).outcome, Outcome::timeout);
    EXPECT_EQ(bus.written.back().at - asked, time == 0 ? 0ms : 30ms + 25ms)
        << "a marker, and its rest";
    EXPECT_EQ(bus.record->devices[Address{1}], DeviceState::up);
  }
  EXPECT_EQ(bus.record->discarded_bytes[Discard::mismatch], 5 * 8U);
}

TEST(OddAcknowledgement, ThatWasAStrayFrameLetsNoLateOneConfirmTheNextWrite) {
  ScriptedLine bus(slow_line());
  const auto& late = bus.ask(1, "10 0001 0001 02 0007");
  bus.hear(30ms, rtu(1, "10 0050 0001"));
  bus.await(late);
  const auto& never_heard = bus.ask(1, "10 0001 0001 02 0008");
  bus.hear(100ms, rtu(1, "10 0001 0001"));
  EXPECT_EQ(bus.await(never_heard).outcome, Outcome::timeout);
}

TEST(OddAcknowledgement, GivesTheStandardFormWhereThatIsAllowed) {
  for (const auto& [write, odd, standard] :
       {std::tuple{"06 019C 0007", "06 9C01 0007", "06 019C 0007"},
        {"05 0001 FF00", "05 0001 0001", "05 0001 FF00"},
        {"0F 0001 0002 01 03", "0F", "0F 0001 0002"},
        {"10 0070 0001 02 0019", "10 00", "10 0070 0001"},
        {"10 0070 0001 02 0019", "90 02", "90 02"}}) {
    ScriptedLine bus(lenient_line());
    const auto& answer = bus.ask(1, write);
    bus.hear(40ms, rtu(1, odd));
    EXPECT_EQ(bus.await(answer).pdu, hex(standard)) << odd;
  }
}

TEST(Leniency, IsForFourFunctionsAndTheRightAddressOnly) {
  for (const auto& [request, reply] : {std::pair{"16 0001 00F0 000F", rtu(1, "16 0100 00F0 000F")},
                                       {"06 0001 0002", rtu(2, "06 0001 0002")},
                                       {"06 0001 0002", rtu(1, "10 0001 0001")}}) {
    ScriptedLine bus(lenient_line());
    const auto& answer = bus.ask(1, request);
    bus.hear(40ms, reply);
    EXPECT_EQ(bus.await(answer).outcome, Outcome::timeout) << request;
  }
}

TEST(Leniency, NeverTakesTheEcho) {
  for (const Echo echo : {Echo::automatic, Echo::yes, Echo::no}) {
    LineSettings settings = lenient_line();
    settings.echo = echo;
    ScriptedLine bus(settings);
    const auto& answer = bus.ask(1, "10 0070 0001 02 0019");
    bus.hear(11ms, bus.written[0].frame);
    bus.hear(100ms, bus.written[0].frame);
    EXPECT_EQ(bus.await(answer).outcome, Outcome::timeout);
  }
}

TEST(Leniency, MakesAWriteWaitForEveryAcknowledgementOfItsFunction) {
  ScriptedLine bus(lenient_line());
  bus.await(bus.ask(1, "06 0001 0002"));
  const auto& next = bus.ask(1, "06 0003 0004");
  bus.run_for(1s);
  EXPECT_EQ(bus.written.size(), 1U);
  bus.hear(1ms, rtu(1, "06 0100 0002"));
  EXPECT_EQ(bus.await(next).outcome, Outcome::timeout);
  EXPECT_EQ(bus.written.size(), 2U);
}

TEST(VendorFrame, IsNoReplyAndSettlesNothing) {
  ScriptedLine bus(slow_line());
  const auto& answer = bus.ask(1, "03 0000 0001");
  bus.hear(40ms, rtu(1, "41 33 06 0001"));
  bus.hear(40ms, rtu(2, "41 33 06 0001"));
  EXPECT_EQ(bus.await(answer).outcome, Outcome::timeout);
  EXPECT_EQ(bus.record->discarded_bytes[Discard::unasked], 16U);
  const auto& next = bus.ask(1, "03 0064 0001");
  bus.hear(20ms, rtu(1, "03 02 0BAD"));
  EXPECT_EQ(next.outcome, std::nullopt);
}

TEST(Adapter, MayHandOverALongReplyInOnePiece) {
  const Data reply = rtu(1, "03 FA" + std::string(500, '7'));
  for (const auto& [lateness, outcome] : {std::pair{-1ns, Outcome::ok}, {1ns, Outcome::timeout}}) {
    ScriptedLine bus(slow_line());
    const auto& answer = bus.ask(1, "03 0000 007D");
    bus.hear(8ms + 500ms + 255ms + lateness, reply);
    EXPECT_EQ(answer.outcome, outcome);
  }
}

TEST(Adapter, MayHandOverALateReplyInSlowBatches) {
  LineSettings settings = slow_line();
  settings.defaults.response_timeout = 20ms;
  settings.defaults.timeout_rule = TimeoutRule::fixed;
  ScriptedLine bus(settings);
  bus.await(bus.ask(1, "03 0000 007D"));
  const Data reply = rtu(1, "03 FA" + std::string(500, '7'));
  bus.hear(48ms, first(reply, 48));
  bus.ask(2, "03 0000 0001");
  for (std::size_t at = 48; at < 240; at += 48) bus.hear(48ms, first(from(reply, at), 48));
  bus.hear(15ms, from(reply, 240));
  EXPECT_EQ(bus.written.size(), 1U);
  EXPECT_EQ(bus.record->discarded_bytes[Discard::late], 255U);
  bus.run_for(100ms);
  EXPECT_EQ(bus.written.size(), 2U);
}

TEST(Adapter, HoldsTheLineForNoLongerThanTheRestOfAReplyWouldTake) {
  ScriptedLine bus(slow_line());
  bus.await(bus.ask(1, "03 0000 007D"));
  bus.hear(48ms, first(rtu(1, "03 FA" + std::string(500, '7')), 55));
  const Time last_heard = bus.now;
  bus.await(bus.ask(2, "03 0000 0001"));
  EXPECT_EQ(bus.written.at(1).at, last_heard + 200ms + 25ms);
}

TEST(OnFailure, ReplacesOnlyTheGatewaysOwnFailures) {
  const Data read = hex("03 0000 0001");
  const auto reply = [&](Outcome outcome, OnFailure setting) {
    return to_hex(reply_to(read, {outcome, {0x83, 0x0B}}, setting).value_or(Pdu()));
  };
  using enum Outcome;
  for (const Outcome own :
       {no_route, port_down, overloaded, timeout, damaged, doubtful, offline, interrupted}) {
    EXPECT_EQ(reply(own, OnFailure::silence), "");
    EXPECT_EQ(reply(own, OnFailure::busy),
              own == overloaded ? to_hex(hex("83 06")) : reply(own, OnFailure::exception));
  }
  EXPECT_EQ(reply(device_exception, OnFailure::silence), to_hex(hex("83 0B")));
  EXPECT_EQ(reply(denied, OnFailure::silence), to_hex(hex("83 01")));
}

}  // namespace
}  // namespace rtugate::test
