#include "tests/unit/core/line_fixture.hpp"

namespace rtugate::test {
namespace {

LineSettings applying_writes() {
  LineSettings settings = slow_line();
  settings.listen_only = true;
  settings.overheard_writes = OverheardWrites::apply;
  settings.defaults.cache = 10s;
  return settings;
}

class AppliedWrites : public testing::Test, public ScriptedLine {
 protected:
  AppliedWrites() : ScriptedLine(applying_writes()) {
    overhear(1, {"03 0010 0004", "03 08 000A 000B 000C 000D"});
  }

  void overhear(int address, const std::vector<const char*>& pdus) {
    for (const char* pdu : pdus) hear(25ms, rtu(address, pdu));
    run_for(100ms);
  }
  Data read(const char* pdu, int address = 1) { return ask(address, pdu).pdu; }
};

TEST_F(AppliedWrites, LeaveTheValuesBesideThemAndAreServedOnceAcknowledged) {
  overhear(1, {"10 0011 0002 04 0001 0002"});
  EXPECT_EQ(read("03 0010 0001"), hex("03 02 000A"));
  EXPECT_EQ(read("03 0013 0001"), hex("03 02 000D"));
  EXPECT_EQ(read("03 0012 0001"), Data());
  overhear(1, {"10 0011 0002"});
  EXPECT_EQ(read("03 0012 0001"), hex("03 02 0002"));
  EXPECT_EQ(read("03 0010 0002"), Data()) << "a value of two transactions could be torn";
}

TEST_F(AppliedWrites, OfEachPlainFunctionAreServed) {
  overhear(1, {"06 0010 0007", "06 0010 0007"});
  overhear(1, {"05 0010 FF00", "05 0010 FF00"});
  overhear(1, {"0F 0020 000A 02 A5 02", "0F 0020 000A"});
  EXPECT_EQ(read("03 0010 0001"), hex("03 02 0007"));
  EXPECT_EQ(read("01 0010 0001"), hex("01 01 01"));
  EXPECT_EQ(read("01 0025 0005"), hex("01 01 15"));
}

TEST_F(AppliedWrites, ThatToggleACoilOnlyForget) {
  overhear(1, {"05 0010 FF00", "05 0010 FF00"});
  overhear(1, {"05 0010 5500", "05 0010 5500"});
  EXPECT_EQ(read("01 0010 0001"), Data());
}

TEST_F(AppliedWrites, ThatAreRefusedOrMaskedOnlyForget) {
  overhear(1, {"06 0010 0007", "86 03"});
  overhear(1, {"16 0011 00FF 0000", "16 0011 00FF 0000"});
  EXPECT_EQ(read("03 0010 0001"), Data());
  EXPECT_EQ(read("03 0011 0001"), Data());
  EXPECT_EQ(read("03 0012 0002"), hex("03 04 000C 000D"));
}

TEST_F(AppliedWrites, ThatMeetSilenceAreNotAcknowledgedByTheirRepeat) {
  overhear(1, {"06 0010 0007"});
  run_for(500ms);
  overhear(1, {"06 0010 0007"});
  EXPECT_EQ(read("03 0010 0001"), Data());
}

TEST_F(AppliedWrites, GiveWayToANewerReplyAndExpire) {
  overhear(1, {"06 0010 0007", "06 0010 0007"});
  overhear(1, {"03 0010 0004", "03 08 0005 000B 000C 000D"});
  EXPECT_EQ(read("03 0010 0001"), hex("03 02 0005"));
  overhear(1, {"06 0010 0007", "06 0010 0007"});
  run_for(10s);
  EXPECT_EQ(read("03 0010 0001"), Data());
}

TEST_F(AppliedWrites, AsBroadcastsAreTheValuesOfAddress0AndForgetOnAllDevices) {
  overhear(0, {"10 0013 0002 04 0001 0002"});
  EXPECT_EQ(read("03 0014 0001", 0), hex("03 02 0002"));
  EXPECT_EQ(read("03 0013 0001"), Data());
  EXPECT_EQ(read("03 0010 0001"), hex("03 02 000A"));
}

TEST_F(AppliedWrites, OfUnknownAddressesForgetAll) {
  overhear(1, {"41 0001"});
  EXPECT_EQ(read("03 0010 0001"), Data());
}

}  // namespace
}  // namespace rtugate::test
