#include "common/modbus/ascii.hpp"
#include "common/modbus/mbap.hpp"
#include "tests/unit/core/line_fixture.hpp"

namespace rtugate::test {
namespace {

LineSettings tcp_line(Framing framing) {
  LineSettings settings = slow_line_without_retries();
  settings.tcp = Endpoint{"far", 502};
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
