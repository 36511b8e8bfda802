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
