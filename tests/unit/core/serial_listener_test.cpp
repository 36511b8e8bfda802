#include <gmock/gmock.h>

#include "common/modbus/ascii.hpp"
#include "tests/support/scripted_responder.hpp"
#include "tests/unit/core/line_fixture.hpp"

namespace rtugate::test {
namespace {

LineSettings listener_port(Echo echo = Echo::no) {
  LineSettings port = slow_line();
  port.echo = echo;
  return port;
}

class SerialListener : public testing::Test, public ScriptedResponder {
 protected:
  explicit SerialListener(Echo echo = Echo::no) : ScriptedResponder(listener_port(echo)) {}

  /// The frame comes after a rest, and is given time to be found.
  void say(const Data& frame) {
    run_for(200ms);
    hear(frame);
    run_for(100ms);
  }

  std::vector<Data> asked_pdus() const {
    std::vector<Data> pdus;
    pdus.reserve(requests.size());
    for (const auto& request : requests) pdus.push_back(data_of(request.pdu));
    return pdus;
  }

  const Data read = rtu(1, "03 0000 0001");
  const Data value = hex("03 02 1234");
  const Data write = rtu(1, "06 0005 0007");
  const Data done = hex("06 0005 0007");
};

TEST_F(SerialListener, AsksAtOnceAndRepliesAfterTheSilence) {
  hear(read);
  ASSERT_EQ(requests.size(), 1U);
  answer(value);
  run_for(3500us - 1ns);
  EXPECT_TRUE(written.empty());
  run_for(1ns);
  ASSERT_EQ(written.size(), 1U);
  EXPECT_EQ(written[0].frame, rtu(1, "03 02 1234"));
}

TEST_F(SerialListener, IgnoresARequestThatMayHaveWaitedForAllOfItsTime) {
  responder.received(write, now, now - 1s);
  run_for(100ms);
  EXPECT_TRUE(requests.empty());
  say(read);
  EXPECT_EQ(asked_pdus(), std::vector<Data>{hex("03 0000 0001")});
}

TEST_F(SerialListener, CountsTheTimeOfARequestFromWhenItMayHaveCome) {
  for (const Duration takes : {Duration{400ms}, Duration{400ms} - 1ns}) {
    run_for(1s);
    responder.received(write, now, now - 600ms);
    const Time since = now - 600ms;
    run_for(takes);
    EXPECT_EQ(requests.back().arrived, since);
    answer(done);
    EXPECT_EQ(written.size(), takes < 400ms ? 1U : 0U);
  }
}

TEST_F(SerialListener, IgnoresOtherUnitsDamageRepliesAndReadsOfAllDevices) {
  for (const Data& frame : {rtu(9, "03 0000 0001"), rtu(9, "03 02 0001"), damaged(read),
                            rtu(1, "03 02 0001"), rtu(1, "83 02"), rtu(0, "03 0000 0001")}) {
    say(frame);
  }
  EXPECT_TRUE(requests.empty());
}

TEST_F(SerialListener, FindsItsRequestBehindAnyTrafficOrNoiseInOneBatch) {
  const std::vector<Data> before{rtu(9, "03 0000 0002") + rtu(9, "03 04 0001 0002"),
                                 rtu(9, "10 0000 0001 02 0001") + rtu(9, "10 0000 0001"),
                                 rtu(9, "41 0102") + rtu(9, "41 030405"),
                                 damaged(rtu(9, "03 04 0001 0002")),
                                 hex("00"),
                                 hex("FF 00"),
                                 hex("09 03 FA 0001"),
                                 hex("E0 1C FE 80 78 F8"),
                                 first(write, 5)};
  for (const Data& other : before) {
    requests.clear();
    say(other + read);
    ASSERT_THAT(asked_pdus(), testing::ElementsAre(hex("03 0000 0001"))) << to_hex(other);
    answer(value);
  }
  EXPECT_EQ(written.size(), before.size());
}

TEST_F(SerialListener, TakesNoRequestOutOfAnotherDevicesData) {
  const Data reply = data_of(rtu_frame(Address{9}, hex("03 0C 0000") + write + hex("0000")));
  for (const Data& frame :
       {reply, damaged(reply), hex("08") + from(reply, 1), hex("00") + damaged(reply)}) {
    for (std::size_t cut = 1; cut < frame.size(); ++cut) {
      say(rtu(9, "03 0000 0006"));
      hear(first(frame, cut));
      run_for(40ms);
      hear(from(frame, cut));
    }
  }
  EXPECT_TRUE(requests.empty());
}

TEST_F(SerialListener, TakesNoRequestThatBeginsInTheHeaderOfAGoodFrame) {
  const Data inner = rtu(1, "06 0010 1234");
  for (const Data& pdu :
       {inner + hex("00"), hex("10") + data_of(Bytes(rtu(1, "06 0002 0400")).first(8))}) {
    const bool is_reply = pdu[0] == 1;
    // As a reply to function 1 it has six bytes of data, and as a write four.
    const Frame outer = rtu_frame(Address{9}, Bytes(pdu + hex("00")).first(is_reply ? 8 : 10));
    if (is_reply) say(rtu(9, "01 0000 0030"));
    for (const std::uint8_t byte : outer) {
      hear(Data{byte});
      run_for(1ms);
    }
  }
  EXPECT_TRUE(requests.empty());
}

TEST_F(SerialListener, TakesNoRequestOutOfAReplyThatBeginsLikeOne) {
  say(rtu(9, "03 0000 0008"));
  say(data_of(rtu_frame(Address{9}, from(rtu(9, "03 1000 0001"), 1) + write + hex("000000"))));
  EXPECT_TRUE(requests.empty());
}

TEST_F(SerialListener, FindsItsRequestSoonAmongTheZerosOfABusWithoutBias) {
  const Data zero{0};
  const Data loopback = zero + rtu(12, "08 0000 00C1");
  for (const auto& [before, pdu] : {std::pair{zero + rtu(21, "83 02"), "03 0000 0001"},
                                    {Data{}, "07"},
                                    {loopback + loopback, "08 0000 1234"}}) {
    requests.clear();
    run_for(1s);
    hear(before + zero + rtu(1, pdu));
    run_for(25ms);
    EXPECT_THAT(asked_pdus(), testing::ElementsAre(hex(pdu)));
  }
}

TEST_F(SerialListener, TakesNoBatchForTheStartOfAFrame) {
  Data frame = data_of(rtu_frame(Address{9}, hex("10 0000 0006 0C 00") + write + hex("00 0000")));
  frame[5] ^= 0x40;
  for (std::size_t start = 0; start < frame.size(); start += 8) {
    run_for(8ms);
    hear(data_of(Bytes(frame).subspan(start, std::min<std::size_t>(8, frame.size() - start))));
  }
  run_for(1s);
  EXPECT_TRUE(requests.empty());
}

TEST_F(SerialListener, FindsAVendorsRequestBetweenNoise) {
  for (const auto& [before, pdu, after] : {std::tuple{"", "41 010203", "FF FF"},
                                           {"E0 1C FE 80 78", "41 010204", ""},
                                           {"00", "08 0000 1234", "00"}}) {
    say(hex(before) + rtu(1, pdu) + hex(after));
    ASSERT_EQ(asked_pdus().back(), hex(pdu));
  }
}

TEST_F(SerialListener, IsNotKeptWaitingByAnotherDevicesLostReply) {
  say(rtu(9, "03 0000 007D") + hex("E0 1C FE 80 78"));
  hear(read);
  EXPECT_EQ(requests.size(), 1U);
}

TEST_F(SerialListener, TakesNoRequestForTheReplyToOneThatItHasAnswered) {
  say(rtu(1, "03 0000 0002"));
  answer(hex("03 04 0001 0002"));
  say(rtu(1, "03 0400 0002") + hex("00"));
  EXPECT_EQ(requests.size(), 2U);
}

TEST_F(SerialListener, PassesOnVendorFunctionsAndIllegalQuantities) {
  for (const char* pdu :
       {"41", "41 0102 0304", "08 0000 1234 5678", "2B 0D 01", "03 0000 0000", "03 0000 00C8"}) {
    const Data frame = rtu(1, pdu);
    hear(first(frame, 3));
    run_for(16ms);
    hear(from(frame, 3));
    run_for(30ms);
    ASSERT_EQ(asked_pdus().back(), hex(pdu));
    answer(hex("C1 01"));
    run_for(1s);
  }
}

TEST_F(SerialListener, IsSilentOnceItsMasterHasMovedOn) {
  for (const Data& heard :
       {rtu(9, "03 0000 0001"), rtu(9, "03 02 0001"), hex("00 00 00 00"), damaged(read)}) {
    say(read);
    say(heard);
    EXPECT_EQ(requests.back().demand->interest, Demand::Interest::none);
    answer(value);
    run_for(2s);
  }
  EXPECT_TRUE(written.empty());
  EXPECT_EQ(waits.size(), 4U);
}

TEST_F(SerialListener, WaitsToSeeWhetherAFewBytesAreTheStartOfAFrame) {
  say(read);
  hear(hex("09 03 00"));
  answer(value);
  run_for(16ms);
  hear(from(rtu(9, "03 0000 0001"), 3));
  EXPECT_TRUE(written.empty());
  say(read + hex("00 FF 00"));
  answer(value);
  EXPECT_EQ(written.size(), 1U);
}

TEST_F(SerialListener, RepliesUntilItsTimeIsOver) {
  for (const Duration wait : {Duration(1s) - 1ns, Duration(1s)}) {
    hear(read);
    run_for(wait);
    answer(value);
    run_for(1s);
  }
  EXPECT_EQ(written.size(), 1U);
  EXPECT_THAT(waits, testing::ElementsAre(1s));
}

TEST_F(SerialListener, CarriesOutAWriteThatItsMasterHasLeftAndTakesItsRepeatForTheSame) {
  say(write);
  say(rtu(9, "03 0000 0001"));
  run_for(2s);
  EXPECT_EQ(requests[0].demand->interest, Demand::Interest::keen);
  EXPECT_EQ(requests[0].demand->answer_by, never);
  say(write);
  answer(done);
  EXPECT_EQ(requests.size(), 1U);
  EXPECT_EQ(written.size(), 1U);
}

TEST_F(SerialListener, TakesTheSameBytesAfterAnotherWriteForANewRequest) {
  for (const Data& frame : {write, read, rtu(1, "06 0005 0008"), read, write}) say(frame);
  EXPECT_EQ(requests.size(), 5U);
}

TEST_F(SerialListener, AsksAnewForAReadThatWasDroppedJustBeforeItsRepeat) {
  say(read);
  run_for(1s);
  say(read);
  responder.completed(requests[0].id, Outcome::abandoned, std::nullopt);
  ASSERT_EQ(requests.size(), 2U);
  answer(value);
  EXPECT_EQ(written.size(), 1U);
}

TEST_F(SerialListener, CarriesOutABroadcastAndNeverAcknowledgesIt) {
  say(rtu(0, "06 0005 0007"));
  answer(done);
  run_for(1s);
  EXPECT_TRUE(written.empty() && waits.empty() && responder.is_idle());
}

TEST_F(SerialListener, KeepsABoundedNumberOfRequestsOpen) {
  for (std::uint8_t place = 0; place < 100; ++place)
    say(data_of(rtu_frame(Address{1}, Pdu{6, 0, place, 0, 1})));
  EXPECT_EQ(requests.size(), Responder::max_open);
}

class EchoingListener : public SerialListener {
 protected:
  EchoingListener() : SerialListener(Echo::automatic) {}

  /// Whether a copy of an acknowledgement, so long after its end, is taken for a new write.
  bool copy_is_a_write(Duration after) {
    say(write);
    answer(done);
    const std::size_t before = requests.size();
    run_for(8ms + after);
    hear(write);
    if (requests.size() > before)
      responder.completed(requests.back().id, Outcome::timeout, std::nullopt);
    return requests.size() > before;
  }
};

TEST_F(EchoingListener, TakesAnEarlyCopyForEchoUntilItKnowsBetter) {
  EXPECT_FALSE(copy_is_a_write(100ms));
  EXPECT_TRUE(copy_is_a_write(100ms + 1ns));
}

TEST_F(EchoingListener, LearnsAnEchoFromARead) {
  say(read);
  answer(value);
  say(written.back().frame);
  EXPECT_EQ(responder.echo(), Echo::yes);
  EXPECT_FALSE(copy_is_a_write(5s));
}

TEST_F(EchoingListener, KnowsItsEchoBehindAFrameThatTheAdapterStillHeld) {
  say(write);
  answer(done);
  hear(rtu(9, "03 0000 0001") + write);
  EXPECT_EQ(requests.size(), 1U);
}

TEST_F(EchoingListener, LearnsItsAbsenceButNotFromADamagedEcho) {
  say(read);
  answer(value);
  say(damaged(written.back().frame));
  EXPECT_FALSE(copy_is_a_write(10ms));
  say(read);
  answer(value);
  EXPECT_TRUE(copy_is_a_write(10ms));
}

TEST_F(EchoingListener, TakesNoEchoForARequestThatItResembles) {
  // Such a reply ends in a zero byte, and is a legal read without it.
  Data reply = hex("03 04 0000 0100");
  while (data_of(rtu_frame(Address{1}, reply)).back() != 0) ++reply[5];
  say(rtu(1, "03 0000 0002"));
  answer(reply);
  say(written.back().frame);
  say(rtu(1, "41 01"));
  answer(hex("41 02"));
  say(written.back().frame);
  EXPECT_EQ(requests.size(), 2U);
}

TEST(AnAsciiListener, FindsItsRequestsAndRepliesInKind) {
  LineSettings port = listener_port();
  port.framing = Framing::ascii;
  ScriptedResponder wire(port);
  const auto frame = [](std::uint8_t address, const char* pdu) {
    return data_of(ascii_frame(Address{address}, hex(pdu)));
  };
  const Data request = frame(1, "03 0000 0001");
  wire.hear(frame(9, "03 02 0001") + first(request, 6) + first(request, 4));
  wire.run_for(900ms);
  wire.hear(from(request, 4));
  ASSERT_EQ(wire.requests.size(), 1U);
  wire.answer(hex("03 02 1234"));
  wire.run_for(10ms);
  EXPECT_EQ(wire.written.at(0).frame, frame(1, "03 02 1234"));
}

}  // namespace
}  // namespace rtugate::test
