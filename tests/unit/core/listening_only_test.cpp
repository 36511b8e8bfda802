#include "common/modbus/ascii.hpp"
#include "gateway/core/overhearing/known_reads.hpp"
#include "tests/unit/core/line_fixture.hpp"

namespace rtugate::test {
namespace {

LineSettings listening_only() {
  LineSettings settings = slow_line();
  settings.listen_only = true;
  settings.defaults.cache = 1s;
  return settings;
}

class ListeningOnly : public testing::Test, public ScriptedLine {
 protected:
  ListeningOnly() : ScriptedLine(listening_only()) {}
  void TearDown() override { EXPECT_TRUE(written.empty()); }

  /// After a device's usual time, or its master's.
  void say(const Data& frame, Duration after = 5ms) { hear(after + 1ms * frame.size(), frame); }
  void exchange(const char* request, const char* reply, Duration rest = 100ms) {
    say(rtu(1, request), rest);
    say(rtu(1, reply));
  }
  bool serves(const char* read, int address = 1) {
    run_for(100ms);
    const auto outcome = ask(address, read).outcome;
    EXPECT_TRUE(outcome == Outcome::ok || outcome == Outcome::not_heard);
    return outcome == Outcome::ok;
  }

  static constexpr const char* read_a = "03 0000 0002";
  static constexpr const char* read_b = "03 0032 0002";
  static constexpr const char* values = "03 04 AAAA BBBB";
};

TEST_F(ListeningOnly, ServesAnyPartOfOneReplyUntilItIsTooOld) {
  exchange("03 0010 0003", "03 06 0001 0002 0003");
  const Time asked = now - 16ms - 8ms;
  exchange("03 0013 0001", "03 02 0004");
  exchange("01 0003 000A", "01 02 A5 02");
  run_for(100ms);
  EXPECT_EQ(ask(1, "03 0011 0002").pdu, hex("03 04 0002 0003"));
  EXPECT_EQ(ask(1, "01 0008 0005").pdu, hex("01 01 15"));
  EXPECT_FALSE(serves("03 0012 0002") || serves("04 0010 0001") || serves("03 0010 0001", 2));
  run_until(asked + 1s - 1ns);
  EXPECT_EQ(ask(1, "03 0010 0001").outcome, Outcome::ok);
  run_for(1ns);
  EXPECT_EQ(ask(1, "03 0010 0001").outcome, Outcome::not_heard);
}

TEST_F(ListeningOnly, PrefersTheReplyToTheVeryRead) {
  exchange("03 000B 0001", "03 02 0673");
  exchange("03 000A 0002", "03 04 AAAA 0000");
  run_for(100ms);
  EXPECT_EQ(ask(1, "03 000B 0001").pdu, hex("03 02 0673"));
}

TEST_F(ListeningOnly, RefusesWritesWith0AAndOtherReadsWith0B) {
  for (const auto& [address, pdu, refusal] : {std::tuple{1, "06 0000 0001", "86 0A"},
                                              {0, "06 0000 0001", "86 0A"},
                                              {1, "41 00", "C1 0A"},
                                              {1, "11", "91 0B"}}) {
    EXPECT_EQ(data_of(reply_to(hex(pdu), {ask(address, pdu).outcome.value()}).value()),
              hex(refusal));
  }
}

TEST_F(ListeningOnly, TakesAReplyOnlyDirectlyAfterItsOwnRequest) {
  for (const Data& between :
       {rtu(2, read_a), rtu(2, values), damaged(rtu(1, read_b)), hex("01 03")}) {
    run_for(20s);
    say(rtu(1, read_a));
    say(between);
    say(rtu(1, values));
    EXPECT_FALSE(serves(read_a) || serves(read_b)) << to_hex(between);
  }
}

TEST_F(ListeningOnly, CopesWithTheZerosOfABusWithoutBias) {
  say(hex("00") + rtu(1, read_a) + hex("00 00") + rtu(1, values) + hex("00"));
  EXPECT_TRUE(serves(read_a));
}

TEST_F(ListeningOnly, TakesNoRepeatedRequestForAReply) {
  for (const auto& [read, after] : {std::pair{"03 0400 0002", "00"}, {"01 0300 0018", ""}}) {
    say(rtu(1, read));
    say(rtu(1, read) + hex(after));
    EXPECT_FALSE(serves(read));
  }
}

TEST_F(ListeningOnly, TakesNoRequestWithZerosBehindItForAReply) {
  for (const auto& [read, next, zeros] : {std::tuple{"03 0000 0002", "03 0400 0001", "00"},
                                          {"01 0000 0028", "01 0500 0008", "00 00"},
                                          {"03 0000 0003", "03 0600 0002", "00 00 00"}}) {
    run_for(11s);
    say(rtu(1, read));
    say(rtu(1, next) + hex(zeros));
    EXPECT_FALSE(serves(read)) << read;
  }
}

TEST_F(ListeningOnly, DoubtsADeviceThatAnswersAWriteWithValues) {
  exchange("06 0000 0001", values);
  exchange(read_a, values);
  EXPECT_FALSE(serves(read_a));
  run_for(20s);
  exchange(read_a, values);
  EXPECT_TRUE(serves(read_a));
}

TEST_F(ListeningOnly, LosesOnlyTheOneReplyThatMayBeARequest) {
  exchange(read_a, "03 04 0000 0984");
  exchange(read_b, values);
  EXPECT_TRUE(serves(read_b));
  EXPECT_FALSE(serves(read_a));
  exchange(read_a, "03 04 0000 0984");
  say(rtu(1, "03 02 0001"));  // so it was one
  run_for(1s);
  exchange(read_b, values);
  EXPECT_FALSE(serves(read_b));
}

TEST_F(ListeningOnly, TakesAKnownReadWithAZeroBehindItForNoReply) {
  for (const auto& [read, reply, is_doubtful] : {std::tuple{"03 0400 0002", values, false},
                                                 {"03 0401 0002", "83 02", false},
                                                 {"03 0402 0002", values, true}}) {
    if (is_doubtful) say(rtu(1, read_a));
    exchange(read, reply);
    say(rtu(1, read_a), 20s);
    say(rtu(1, read) + hex("00"), 300ms);
    exchange(read_b, "03 04 0BAD 0BAD", 300ms);
    EXPECT_FALSE(serves(read_a) || serves(read_b)) << read;
    run_for(20s);
  }
}

TEST_F(ListeningOnly, LearnsNoReadFromAReplyThatWasNotAwaited) {
  const char* const like_a_read = "03 04 0000 0984";
  say(rtu(1, like_a_read));
  run_for(20s);
  exchange(read_a, like_a_read);
  exchange(read_b, values);
  EXPECT_TRUE(serves(read_b));
}

TEST_F(ListeningOnly, LetsNoRestEndTheDoubtBehindALateReplyOfTwiceTheLength) {
  say(rtu(1, read_a));
  exchange("03 0100 0001", values, 300ms);
  for (const char* read : {"03 0040 0001", "03 0050 0001"}) {
    exchange(read, "03 02 0BAD", 300ms);
    EXPECT_FALSE(serves(read)) << read;
  }
  run_for(9s);
  exchange("03 0040 0001", "03 02 0001");
  EXPECT_TRUE(serves("03 0040 0001"));
}

TEST_F(ListeningOnly, CountsADamagedReadWithTheAwaitedHeaderAndAnIdleByteAsUnanswered) {
  say(rtu(1, "03 0100 0004"));
  Data hit = rtu(1, "03 0040 0004");
  hit[2] = 8;
  say(hit + hex("00"), 300ms);
  exchange("03 0100 0004", "03 08 0BAD 0BAD 0BAD 0BAD", 300ms);
  EXPECT_FALSE(serves("03 0100 0004"));
}

TEST_F(ListeningOnly, DoubtsADeviceThatIsLaterThanItsMastersPeriod) {
  say(rtu(1, read_a));
  for (int round = 0; round < 4; ++round) {
    exchange(read_b, values, 1s);
    exchange(read_a, "03 04 0BAD 0BAD", 1s);
    ASSERT_FALSE(serves(read_a));
  }
}

TEST_F(ListeningOnly, KeepsValuesThroughADamagedReply) {
  exchange(read_a, values);
  say(rtu(1, read_b));
  say(damaged(rtu(1, values)));
  EXPECT_TRUE(serves(read_a));
  say(hex("00") + rtu(1, read_b));
  EXPECT_TRUE(serves(read_a));
}

TEST_F(ListeningOnly, TakesADamagedReplyForNoReadOnABusWithoutBias) {
  exchange(read_a, values);
  say(hex("00") + rtu(1, "03 0040 0001"));
  say(hex("00") + damaged(rtu(1, "03 02 0001")));
  EXPECT_TRUE(serves(read_a));
  exchange("03 0050 0003", "03 06 0001 0002 0003");
  EXPECT_TRUE(serves("03 0050 0003"));
}

TEST_F(ListeningOnly, LetsAnUnansweredReadOwnAnyReplyThatFitsItForTenSeconds) {
  say(rtu(1, read_a));
  const Time asked = now - 8ms;
  exchange("03 0040 0001", "03 02 0001");
  EXPECT_TRUE(serves("03 0040 0001"));
  exchange("03 0050 0004", "03 08 0001 0002 0003 0004");
  EXPECT_FALSE(serves("03 0050 0001"));  // its registers may have 32 bits
  run_until(asked + 9800ms);
  exchange(read_b, values);
  EXPECT_FALSE(serves(read_b));
  exchange(read_b, values);
  EXPECT_TRUE(serves(read_b));
}

TEST_F(ListeningOnly, TakesTheReplyToARepeatUnlessAWriteCameBetween) {
  say(rtu(1, read_a));
  exchange(read_a, values);
  EXPECT_TRUE(serves(read_a));
  exchange("06 0000 0001", "06 0000 0001");
  exchange(read_a, values);
  EXPECT_FALSE(serves(read_a));
}

TEST_F(ListeningOnly, LetsADamagedReadOwnAReplyUntilItHasHadOne) {
  say(damaged(rtu(1, read_a)));
  exchange(read_b, values);
  EXPECT_FALSE(serves(read_b));
  run_for(10s);
  say(damaged(rtu(1, read_a)));
  say(rtu(1, values));
  exchange(read_b, values);
  EXPECT_TRUE(serves(read_b));
}

TEST_F(ListeningOnly, LetsNoOlderReplySettleADamagedRead) {
  say(rtu(1, "03 0100 0003"));
  say(damaged(rtu(1, read_a)), 200ms);
  say(rtu(1, "03 06 1111 2222 3333"));
  exchange(read_b, values);
  EXPECT_FALSE(serves(read_b));
}

TEST_F(ListeningOnly, DoubtsADeviceThatMayStayBehindAMasterWithoutRest) {
  say(rtu(1, read_a));
  for (const Time end = now + 30s; now < end;) {
    exchange(read_b, values, 4ms);
    exchange(read_a, values, 4ms);
    ASSERT_EQ(ask(1, read_b).outcome, Outcome::not_heard);
  }
  exchange(read_b, values);
  EXPECT_TRUE(serves(read_b));
}

TEST_F(ListeningOnly, ForgetsValuesAtAnySignOfAWrite) {
  for (const Data& write :
       {rtu(1, "06 0100 0001"), rtu(0, "05 0000 FF00"), rtu(1, "41 00"), rtu(1, "10 0000 0001"),
        damaged(rtu(1, "06 0100 0001")), hex("01 46") + from(rtu(1, "06 0100 0001"), 2)}) {
    exchange(read_a, values);
    say(rtu(2, "06 0000 0001"));
    EXPECT_TRUE(serves(read_a));
    say(write);
    EXPECT_FALSE(serves(read_a)) << to_hex(write);
  }
}

TEST_F(ListeningOnly, ForgetsValuesWhileItCannotHear) {
  exchange(read_a, values);
  line.far_end_closed(now);
  line.port_opened(now);
  EXPECT_FALSE(serves(read_a));
}

TEST(AnAsciiLineThatOnlyListens, CountsAReadWithAParityErrorAsUnanswered) {
  LineSettings settings = listening_only();
  settings.framing = Framing::ascii;
  ScriptedLine plant(settings);
  const auto frame = [](const char* pdu) { return data_of(ascii_frame(Address{1}, hex(pdu))); };
  Data hit = frame("03 0032 0001");
  hit[8] = 0;
  for (const Data& bytes : {hit, frame("03 0000 0001"), frame("03 02 0BAD")})
    plant.hear(50ms, bytes);
  EXPECT_EQ(plant.ask(1, "03 0000 0001").outcome, Outcome::not_heard);
}

Data framed(Framing framing, int address, const char* pdu) {
  return framing == Framing::rtu ? rtu(address, pdu)
                                 : data_of(ascii_frame(static_cast<Address>(address), hex(pdu)));
}

/// The frame with each bit from `first` on flipped, and with each byte from there on lost.
std::vector<Data> each_damage(const Data& frame, std::size_t first) {
  std::vector<Data> all;
  for (std::size_t at = first; at < frame.size(); ++at) {
    for (int bit = 0; bit < 8; ++bit)
      all.emplace_back(frame)[at] ^= static_cast<std::uint8_t>(1 << bit);
    Data& shorter = all.emplace_back(frame);
    shorter.erase(shorter.begin() + static_cast<std::ptrdiff_t>(at));
  }
  return all;
}

TEST(ALineThatOnlyListens, KnowsADamagedReadByItsAddressAndFunction) {
  for (const Framing framing : {Framing::rtu, Framing::ascii}) {
    LineSettings settings = listening_only();
    settings.framing = framing;
    const std::size_t header = framing == Framing::rtu ? 2 : 5;
    // The first four are also functions, and the last is an idle byte.
    for (const int address : {1, 2, 6, 16, 100, 255}) {
      const auto frame = [&](const char* pdu) { return framed(framing, address, pdu); };
      for (const auto& [before, after] :
           {std::pair{"", ""}, {"00", ""}, {"FF", ""}, {"", "00"}, {"00", "00"}}) {
        for (const Data& hit : each_damage(frame("03 0132 0002"), header)) {
          ScriptedLine plant(settings);
          // It stands where the reply to the first read is awaited.
          for (const Data& bytes :
               {frame("03 0100 0005"), hit, frame("03 0000 0002"), frame("03 04 0BAD 0BAD")})
            plant.hear(200ms, hex(before) + bytes + hex(after));
          plant.run_for(200ms);
          ASSERT_EQ(plant.ask(address, "03 0000 0002").outcome, Outcome::not_heard)
              << before << " " << to_hex(hit) << " " << after;
        }
      }
    }
  }
}

TEST(ALineThatOnlyListens, TakesNoDamagedWriteForTheAwaitedReply) {
  for (const Framing framing : {Framing::rtu, Framing::ascii}) {
    LineSettings settings = listening_only();
    settings.framing = framing;
    settings.defaults.cache = 5s;
    // Without their first byte, or without their function, they begin like a reply of device 6.
    for (const Data& write :
         {framed(framing, 0, "06 0308 1234"), framed(framing, 6, "06 3000 1234"),
          framed(framing, 6, "06 0301 1234")}) {
      for (const Data& hit : each_damage(write, 1)) {
        ScriptedLine plant(settings);
        for (const char* pdu : {"03 0300 0001", "03 02 AAAA", "03 0100 0004"})
          plant.hear(200ms, framed(framing, 6, pdu));
        ASSERT_EQ(plant.ask(6, "03 0300 0001").outcome, Outcome::ok);
        plant.hear(200ms, hit);
        plant.run_for(2s);
        ASSERT_EQ(plant.ask(6, "03 0300 0001").outcome, Outcome::not_heard) << to_hex(hit);
      }
    }
  }
}

/// Whether a read of device 1 is served after that traffic, with an idle byte before each frame.
bool serves_four_registers_after(Framing framing, std::vector<Data> traffic) {
  LineSettings settings = listening_only();
  settings.framing = framing;
  ScriptedLine plant(settings);
  traffic.push_back(framed(framing, 1, "03 0000 0004"));
  traffic.push_back(framed(framing, 1, "03 08 0001 0002 0003 0004"));
  for (const Data& bytes : traffic) plant.hear(200ms, hex("00") + bytes);
  plant.run_for(200ms);
  return plant.ask(1, "03 0000 0004").outcome == Outcome::ok;
}

Data with_last_value_hit(Framing framing, Data frame) {
  frame[frame.size() - (framing == Framing::rtu ? 3 : 5)] ^= 0x80;
  return frame;
}

TEST(ALineThatOnlyListens, LetsAReplyWithOneHitSettleItsReadUnlessItMayBeLate) {
  for (const Framing framing : {Framing::rtu, Framing::ascii}) {
    const auto read = [&](int address) { return framed(framing, address, "03 0100 0004"); };
    const Data hit = with_last_value_hit(framing, framed(framing, 1, "03 08 1111 2222 3333 4444"));
    EXPECT_TRUE(serves_four_registers_after(framing, {read(1), hit}));
    EXPECT_TRUE(serves_four_registers_after(framing, {read(3), read(1), hit}));
    EXPECT_FALSE(
        serves_four_registers_after(framing, {framed(framing, 1, "03 0200 0002"), read(1), hit}));
  }
}

TEST(ALineThatOnlyListens, LetsNoOtherFrameWithTheAwaitedHeaderSettleARead) {
  for (const Framing framing : {Framing::rtu, Framing::ascii}) {
    const Data awaited = framed(framing, 1, "03 08 1111 2222 3333 4444");
    const std::ptrdiff_t header = framing == Framing::rtu ? 3 : 7;
    for (Data other : {framed(framing, 3, "03 08 1111 2222 3333 4444"),
                       framed(framing, 1, "17 08 1111 2222 3333 4444"),
                       framed(framing, 1, "10 0800 0002 04 1111 2222"),
                       with_last_value_hit(framing, framed(framing, 1, "03 0800 0001"))}) {
      std::copy_n(awaited.begin(), header, other.begin());
      for (const char* idle : {"", "00", "FF", "00 00 00", "00 00 00 00 00"}) {
        EXPECT_FALSE(serves_four_registers_after(
            framing, {framed(framing, 1, "03 0100 0004"), other + hex(idle)}))
            << to_hex(other) << " " << idle;
      }
    }
  }
}

TEST(ALineThatOnlyListens, LetsAReplySettleADamagedReadAcrossAnIdleByte) {
  for (const Framing framing : {Framing::rtu, Framing::ascii}) {
    const Data hit = with_last_value_hit(framing, framed(framing, 1, "03 0100 0002"));
    EXPECT_FALSE(serves_four_registers_after(framing, {hit}));
    EXPECT_TRUE(serves_four_registers_after(framing, {hit, framed(framing, 1, "03 04 1111 2222")}));
  }
}

TEST(AnAsciiLineThatOnlyListens, ForgetsValuesWhenAWriteMayHideBehindAReply) {
  LineSettings settings = listening_only();
  settings.framing = Framing::ascii;
  settings.defaults.cache = 5s;
  ScriptedLine plant(settings);
  for (const char* pdu : {"03 0300 0001", "03 02 AAAA", "03 0100 0002"})
    plant.hear(200ms, framed(Framing::ascii, 1, pdu));
  ASSERT_EQ(plant.ask(1, "03 0300 0001").outcome, Outcome::ok);
  Data reply = framed(Framing::ascii, 1, "03 04 1111 2222");
  reply.back() = 0;
  plant.hear(200ms, reply + Data(17, 0));
  plant.run_for(2s);
  EXPECT_EQ(plant.ask(1, "03 0300 0001").outcome, Outcome::not_heard);
}

TEST(ALineThatComesToListenOnly, SendsNothingThatWasWaiting) {
  ScriptedLine plant(slow_line());
  plant.line.port_reopening(plant.now);
  const auto& write = plant.ask(1, "06 0000 0001");
  plant.line.reconfigure({listening_only(), plant.record});
  plant.line.port_opened(plant.now);
  EXPECT_EQ(plant.await(write).outcome, Outcome::no_route);
  EXPECT_TRUE(plant.written.empty());
}

TEST(KnownReads, StartAfreshOnlyForAReadBeyondTheirLimit) {
  const auto read = [](std::size_t start) {
    return Pdu{3, static_cast<std::uint8_t>(start >> 8), static_cast<std::uint8_t>(start), 0, 2};
  };
  KnownReads known;
  for (std::size_t start = 0; start < KnownReads::max_reads; ++start)
    known.learn(Address{1}, read(start));
  known.learn(Address{1}, read(1));
  EXPECT_TRUE(known.begins_with_one(Address{1}, read(0)));
  known.learn(Address{2}, read(0));
  EXPECT_FALSE(known.begins_with_one(Address{1}, read(0)));
  EXPECT_TRUE(known.begins_with_one(Address{2}, read(0)));
}

}  // namespace
}  // namespace rtugate::test
