#include <bit>
#include <set>

#include "common/modbus/ascii.hpp"
#include "common/modbus/mbap.hpp"
#include "tests/unit/core/line_fixture.hpp"

namespace rtugate::test {
namespace {

LineSettings tcp_line(Framing framing) {
  LineSettings settings = slow_line_without_retries();
  settings.transport = Transport::tcp({"far", 502});
  settings.framing = framing;
  return settings;
}

Data mbap(std::uint16_t transaction, std::string_view pdu) {
  return data_of(mbap_frame(transaction, Unit{1}, hex(pdu)));
}

void reconnect(ScriptedLine& bus, Duration away) {
  bus.line.port_reopening(bus.now);
  bus.run_for(away);
  bus.line.port_opened(bus.now);
}

TEST(TcpDevice, DropsAStaleReplyByItsTransactionId) {
  ScriptedLine bus(tcp_line(Framing::mbap));
  bus.await(bus.ask(1, "03 0000 0001"));
  const auto& next = bus.ask(1, "03 0064 0001");
  bus.hear(1ms, mbap(1, "03 02 0BAD") + mbap(2, "03 02 1234"));
  EXPECT_EQ(next.pdu, hex("03 02 1234"));
}

TEST(TcpDevice, MayGreetEachConnectionWithAnything) {
  for (const Data& greeting : {hex("57 65 6C 63 6F 6D 65"), hex("4F 4B 0D 0A"),
                               hex("0A 0B 00 00 00 20 01 10"), Data(600, '*')}) {
    for (const std::size_t piece : {1, 1000}) {
      ScriptedLine bus(tcp_line(Framing::mbap));
      for (int connection = 0; connection < 6; ++connection) {
        const auto& write = bus.ask(1, "06 0000 0001");
        const Data all = greeting + bus.written.back().frame;
        for (std::size_t at = 0; at < all.size(); at += piece) {
          bus.hear(100us, data_of(Bytes(all).subspan(at, std::min(piece, all.size() - at))));
        }
        EXPECT_EQ(write.outcome, Outcome::ok) << to_hex(greeting) << " in pieces of " << piece;
        reconnect(bus, 10ms);
        bus.run_for(10ms);
      }
    }
  }
}

TEST(TcpDevice, WithAWrongLengthIsUnderstoodOnlyWithTheKey) {
  for (const Lengths lengths : {Lengths::checked, Lengths::ignored}) {
    for (const int claimed : {0, 4, 6, 8, 200, 0x0900}) {
      for (const auto& [read, reply] :
           {std::pair{"03 0000 0001", "03 02 1234"}, {"03 0000 0003", "03 06 0001 0002 0003"}}) {
        LineSettings settings = tcp_line(Framing::mbap);
        settings.lengths = lengths;
        ScriptedLine bus(settings);
        const auto& answer = bus.ask(1, read);
        Data frame = mbap(1, reply);
        frame[4] = static_cast<std::uint8_t>(claimed >> 8);
        frame[5] = static_cast<std::uint8_t>(claimed);
        for (const std::uint8_t byte : frame) bus.hear(1ms, {byte});
        EXPECT_EQ(bus.await(answer).pdu, lengths == Lengths::ignored ? hex(reply) : Data())
            << claimed << ", " << read;
      }
    }
  }
}

TEST(TcpDevice, GetsAReadAgainAfterAReconnectButNeverAWrite) {
  ScriptedLine bus(tcp_line(Framing::mbap));
  const auto& read = bus.ask(1, "03 0000 0001");
  reconnect(bus, 10ms);
  bus.hear(1ms, mbap(2, "03 02 1234"));
  EXPECT_EQ(read.outcome, Outcome::ok);
  const auto& write = bus.ask(1, "06 0000 0001");
  reconnect(bus, 10ms);
  EXPECT_EQ(bus.await(write).outcome, Outcome::interrupted);
  EXPECT_EQ(bus.written.size(), 3U);
}

TEST(TcpDevice, IsNeverSentAnIdThatIsZeroOrAnothersWithItsBytesSwapped) {
  ScriptedLine bus(tcp_line(Framing::mbap));
  std::set<int> ids;
  for (int count = 0; count < 33'000; ++count) {
    bus.ask(1, "07");
    const std::uint16_t id = word_at(bus.written.back().frame, 0);
    bus.hear(1ms, mbap(id, "07 00"));
    bus.run_for(3ms);
    ids.insert(id);
  }
  EXPECT_EQ(ids.size(), 32'640U);
  EXPECT_TRUE(
      std::ranges::none_of(ids, [&](std::uint16_t id) { return ids.contains(std::rotl(id, 8)); }));
}

TEST(TcpDevice, WithAnIdThatWasNeverSentIsNotCalledLate) {
  ScriptedLine bus(tcp_line(Framing::mbap));
  const auto& answer = bus.ask(1, "03 0000 0001");
  bus.hear(1ms, mbap(0, "03 02 1234"));
  EXPECT_EQ(bus.await(answer).outcome, Outcome::timeout);
  EXPECT_EQ(bus.record->discarded_bytes,
            (std::map<Discard, std::size_t>{{Discard::unknown_id, 11}}));
}

TEST(TcpDevice, WithIdsIgnoredMustStillFitAndGetsANewConnectionAfterATimeout) {
  LineSettings settings = tcp_line(Framing::mbap);
  settings.transaction_ids = TransactionIds::ignored;
  ScriptedLine bus(settings);
  const auto& answered = bus.ask(1, "03 0000 0001");
  bus.hear(1ms, mbap(0, "04 02 0BAD") + mbap(0, "03 02 1234"));
  EXPECT_EQ(answered.pdu, hex("03 02 1234"));
  EXPECT_FALSE(bus.line.take_reopen_request(bus.now));

  const auto& unanswered = bus.ask(1, "06 0001 0008");
  bus.hear(10ms, mbap(0, "06 0001 0007"));
  EXPECT_EQ(bus.await(unanswered).outcome, Outcome::timeout);
  const auto& next = bus.ask(1, "03 0002 0001");
  bus.run_for(100ms);
  EXPECT_EQ(bus.written.size(), 2U);
  EXPECT_EQ(bus.line.take_reopen_request(bus.now).value().trouble, "");
  reconnect(bus, 1ms);
  bus.hear(10ms, mbap(0, "03 02 5678"));
  EXPECT_EQ(next.pdu, hex("03 02 5678"));
}

TEST(TcpDevice, WithIdsIgnoredIsHeldToTheLengthThatAReadHasLastShown) {
  LineSettings settings = tcp_line(Framing::mbap);
  settings.transaction_ids = TransactionIds::ignored;
  ScriptedLine bus(settings);
  const Data copy = mbap(0, "03 06 0BAD 0BAD 0BAD");
  const Data own = mbap(0, "03 02 1234");
  for (const Data& reply : {copy, own}) {
    bus.ask(1, "03 0000 0001");
    bus.hear(10ms, reply);
    bus.run_for(1s);
  }
  const auto& answer = bus.ask(1, "03 0000 0001");
  bus.hear(10ms, copy);
  bus.hear(10ms, own);
  EXPECT_EQ(answer.pdu, hex("03 02 1234"));
}

TEST(TcpDevice, MayMiscountAnException) {
  ScriptedLine bus(tcp_line(Framing::mbap));
  const auto& answer = bus.ask(1, "03 0000 0001");
  bus.hear(1ms, hex("0001 0000 0004 01 83 02"));
  bus.run_for(25ms - 1ns);
  EXPECT_EQ(answer.outcome, std::nullopt);
  bus.run_for(1ns);
  EXPECT_EQ(answer.pdu, hex("83 02"));
  EXPECT_FALSE(bus.line.take_reopen_request(bus.now));
}

TEST(TcpDevice, HasALongExceptionToldFromAMiscountedOneByWhatFollows) {
  for (const char* exception : {"83 02", "83 02 00"}) {
    for (const Data& next : {Data{}, mbap(9, "03 02 0BAD")}) {
      ScriptedLine bus(tcp_line(Framing::mbap));
      const auto& answer = bus.ask(1, "03 0000 0001");
      for (const auto byte : hex("0001 0000 0004 01") + hex(exception) + next)
        bus.hear(1ms, {byte});
      EXPECT_EQ(bus.await(answer).pdu, hex(exception));
      EXPECT_EQ(bus.record->discarded_bytes[Discard::unknown_id], next.size());
    }
  }
}

TEST(TcpDevice, MayNotMiscountValues) {
  ScriptedLine bus(tcp_line(Framing::mbap));
  const auto& answer = bus.ask(1, "03 0000 0001");
  bus.hear(1ms, hex("0001 0000 0006 01 03 02 1234"));
  EXPECT_EQ(bus.await(answer).outcome, Outcome::damaged);
}

TEST(TcpDevice, CostsNoWriteWithStrayBytesBeforeOrAfterTheRequest) {
  for (const auto ids : {TransactionIds::checked, TransactionIds::ignored}) {
    for (const auto& [before, after] : {std::pair{"51", ""},
                                        {"00", ""},
                                        {"0000", ""},
                                        {"C5CD", ""},
                                        {"7777772E7573722E636E", ""},
                                        {"D8B04CE10042", ""},
                                        {"70696E67000A", ""},
                                        {"", "51"},
                                        {"", "0000"},
                                        {"", "C5CD51"}}) {
      LineSettings settings = tcp_line(Framing::mbap);
      settings.transaction_ids = ids;
      ScriptedLine bus(settings);
      bus.hear(1ms, hex(before));
      bus.run_for(5ms);
      const auto& answer = bus.ask(1, "06 0005 0001");
      bus.hear(1ms, hex(after));
      bus.hear(100ms, mbap(1, "06 0005 0001"));
      EXPECT_EQ(answer.outcome, Outcome::ok) << before << after;
      EXPECT_FALSE(bus.line.take_reopen_request(bus.now));
    }
  }
}

TEST(TcpDevice, MayFinishALateReplyAfterTheNextRequest) {
  ScriptedLine bus(tcp_line(Framing::mbap));
  bus.await(bus.ask(1, "03 0000 0001"));
  bus.hear(1ms, first(mbap(1, "03 02 0BAD"), 4));
  bus.run_for(100ms);
  const auto& next = bus.ask(1, "03 0064 0001");
  bus.hear(1ms, from(mbap(1, "03 02 0BAD"), 4) + mbap(2, "03 02 1234"));
  EXPECT_EQ(next.pdu, hex("03 02 1234"));
}

TEST(UdpDevice, HasEachDatagramJudgedAlone) {
  LineSettings settings = tcp_line(Framing::mbap);
  settings.transport.kind = Transport::Kind::udp;
  ScriptedLine bus(settings);
  const auto& answer = bus.ask(1, "03 0000 0002");
  const Data reply = mbap(1, "03 04 1234 5678");
  for (const Data& datagram : {hex("7777772E7573722E636E"), first(reply, 11), reply})
    bus.hear(1ms, datagram);
  EXPECT_EQ(answer.pdu, hex("03 04 1234 5678"));
  EXPECT_FALSE(bus.line.take_reopen_request(bus.now));
}

/// A Modbus TCP device that answers each write, and is told when to close.
struct ClosingFarEnd : ScriptedLine {
  ClosingFarEnd() : ScriptedLine(tcp_line(Framing::mbap)) {
    on_written = [this](const Written& out) { arrive(1ms, out.frame); };
  }

  /// How long a write takes, if the far end closes after that time.
  Duration write(std::optional<Duration> closes_after = std::nullopt) {
    const Time start = now;
    const auto& answer = ask(1, "06 0000 0001");
    if (closes_after) close_after(*closes_after);
    EXPECT_EQ(await(answer).outcome, Outcome::ok);
    return now - start;
  }
  void close_after(Duration time) {
    run_for(time);
    line.far_end_closed(now);
    line.port_opened(now);
  }
};

TEST(FarEndThatCloses, IsWaitedForUntilItStopsDoingSo) {
  ClosingFarEnd far;
  far.write();
  far.close_after(30ms);
  EXPECT_LT(far.write(), 10ms);
  EXPECT_LT(far.write(30ms), 40ms);
  EXPECT_LT(far.write(30ms), 40ms);
  EXPECT_EQ(far.write(), 501ms);
  EXPECT_LT(far.write(), 10ms);
}

TEST(FarEndThatCloses, OnlyIdleConnectionsIsNotWaitedFor) {
  ClosingFarEnd far;
  far.write();
  far.close_after(500ms);
  far.write();
  EXPECT_LT(far.write(), 10ms);
}

TEST(FarEndThatCloses, LetsADoubtfulReadBeAskedAgain) {
  LineSettings settings = tcp_line(Framing::rtu);
  settings.defaults.error_retries = 1;
  ScriptedLine bus(settings);
  bus.await(bus.ask(1, "03 0000 0001"));
  const auto& next = bus.ask(1, "03 0064 0001");
  for (int time = 0; time < 2; ++time) {
    bus.hear(100ms, rtu(1, "03 02 1234"));
    bus.line.far_end_closed(bus.now);
    bus.line.port_opened(bus.now);
    bus.run_for(200ms);
  }
  EXPECT_EQ(next.pdu, hex("03 02 1234"));
}

TEST(SerialServer, MayDeliverAnOldReplyAfterALongAbsence) {
  ScriptedLine bus(tcp_line(Framing::rtu));
  bus.ask(1, "03 0000 0001");
  reconnect(bus, 1min);
  const auto& next = bus.ask(1, "03 0064 0001");
  bus.hear(50ms, rtu(1, "03 02 0BAD"));
  bus.hear(50ms, rtu(1, "03 02 1234"));
  EXPECT_EQ(next.pdu, hex("03 02 1234"));
}

TEST(SerialServer, IsLeftToFinishAFrameAcrossAReconnect) {
  ScriptedLine bus(tcp_line(Framing::rtu));
  bus.ask(1, "06 0000 0001");
  reconnect(bus, 1ms);
  bus.await(bus.ask(2, "03 0000 0001"));
  EXPECT_EQ(bus.written[1].at, bus.written[0].ended + 3500us);
}

TEST(TcpDevice, GetsItsPauseAfterConnecting) {
  LineSettings settings = tcp_line(Framing::mbap);
  settings.pause_after_connect = 700ms;
  ScriptedLine bus(settings);
  reconnect(bus, 1ms);
  const Time connected = bus.now;
  bus.await(bus.ask(1, "03 0000 0001"));
  EXPECT_EQ(bus.written[0].at, connected + 700ms);
}

TEST(AsciiLine, TimesTheRealCharactersSkipsItsEchoAndTakesLowerCase) {
  LineSettings settings = tcp_line(Framing::ascii);
  settings.echo = Echo::yes;
  ScriptedLine bus(settings);
  const auto& answer = bus.ask(1, "06 0000 00AB");
  bus.hear(17ms, bus.written[0].frame);
  bus.run_for(501ms - 1ns);
  EXPECT_EQ(answer.outcome, std::nullopt);
  const std::string reply = ":0106000000ab4e\r\n";
  bus.hear({}, Data(reply.begin(), reply.end()));
  EXPECT_EQ(answer.outcome, Outcome::ok);
}

TEST(AsciiLine, RefusesValuesOfALengthThatNothingVouchesFor) {
  ScriptedLine bus(tcp_line(Framing::ascii));
  const auto& answer = bus.ask(1, "03 0003 0003");
  bus.hear(50ms, data_of(ascii_frame(Address{1}, hex("03 00 03 02"))));
  EXPECT_EQ(bus.await(answer).outcome, Outcome::damaged);
}

TEST(AsciiLine, RestartsAtAColonAndAllowsASecondInsideAFrame) {
  ScriptedLine bus(tcp_line(Framing::ascii));
  const auto& answer = bus.ask(1, "03 0000 0001");
  const Data reply = data_of(ascii_frame(Address{1}, hex("03 02 1234")));
  bus.hear(100ms, first(reply, 7) + first(reply, 5));
  bus.hear(1s, from(reply, 5));
  EXPECT_EQ(answer.pdu, hex("03 02 1234"));
}

}  // namespace
}  // namespace rtugate::test
