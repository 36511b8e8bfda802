#include "gateway/core/access.hpp"

#include "tests/unit/core/line_fixture.hpp"

namespace rtugate::test {
namespace {

const MasterRule reader{.access = Access::read,
                        .units = {1, 9},
                        .writable = {{.registers = {10, 11}, .coils = {3, 3}}}};

TEST(AReadingMaster, MayReadAndWriteInsideItsWindows) {
  for (const char* pdu :
       {"01 0000 0001", "04 0000 007D", "08 0000 1234", "2B 0E 01 00", "14 07 06 0004 0001 0002",
        "05 0003 FF00", "06 000B 0001", "10 000A 0002 04 0001 0002", "16 000A 00FF 0000",
        "17 0000 0005 000A 0001 02 0001"}) {
    EXPECT_TRUE(permits(reader, Unit{1}, false, hex(pdu))) << pdu;
  }
}

TEST(AReadingMaster, IsRefusedWhatCannotBeProvedHarmless) {
  for (const char* pdu : {
           "05 000A FF00",                    // a coil, at a register's address
           "10 000B 0002 04 0001 0002",       // partly outside
           "10 000A 0001 04 0001 0002",       // more data than its count
           "17 000A 0001 0000 0001 02 0001",  // only its read is inside
           "08 0004 0000",                    // listen only
           "15 09 06 0004 000A 0001 1234",    // a file record
           "41 000A 0001", "2B 0D 00",        // a vendor's code, and CANopen
           "03 0000 0001 01 06 0000 0001",    // a read with a tail
       }) {
    EXPECT_FALSE(permits(reader, Unit{1}, false, hex(pdu))) << pdu;
  }
  EXPECT_FALSE(permits(reader, Unit{1}, true, hex("06 000A 0001")));
  EXPECT_FALSE(permits(reader, Unit{10}, false, hex("03 0000 0001")));
}

TEST(AReadingMaster, HasAWindowOnlyOnItsUnitsWhereItAddsToTheOthers) {
  const MasterRule scada{.access = Access::read,
                         .writable = {{.units = {21, 21}, .registers = {100, 101}},
                                      {.units = {1, 3}, .coils = {0, 0}},
                                      {.registers = {102, 102}}}};
  const auto may = [&](std::uint8_t unit, const char* pdu) {
    return permits(scada, Unit{unit}, false, hex(pdu));
  };
  EXPECT_TRUE(may(21, "06 0064 0001"));
  EXPECT_FALSE(may(20, "06 0064 0001"));
  EXPECT_TRUE(may(3, "05 0000 FF00"));
  EXPECT_FALSE(may(21, "05 0000 FF00"));
  EXPECT_FALSE(may(3, "06 0000 0001"));
  EXPECT_TRUE(may(21, "10 0065 0002 04 0001 0002"));
  EXPECT_FALSE(may(20, "10 0065 0002 04 0001 0002"));
  EXPECT_FALSE(may(21, "10 0066 0002 04 0001 0002"));
}

TEST(AReadingMaster, CannotHideAWriteInWhatItMaySend) {
  const MasterRule wide{.access = Access::read, .writable = {{.registers = {0, 3}}}};
  const Data write = rtu(1, "06 0005 1234");
  for (const Data& pdu : {hex("08 0000 0000 E00B") + write, hex("08 0000 0000 0000"),
                          hex("14 0E 06 0001 0000 00") + write, hex("10 0000 0004 08") + write}) {
    EXPECT_TRUE(permits(MasterRule{}, Unit{1}, false, pdu));
    EXPECT_FALSE(permits(wide, Unit{1}, false, pdu)) << to_hex(pdu);
  }
}

TEST(AListener, IsOpenToAllWritersUnlessSomethingNarrowsIt) {
  const MasterRule local{.from = Networks{*parse_network("192.0.2.0/24")}};
  const MasterRule ipv4{.from = Networks{*parse_network("0.0.0.0/0")}};
  const MasterRule viewer{.access = Access::read};
  EXPECT_TRUE(is_open_to_all_writers({}, {MasterRule{}}));
  EXPECT_TRUE(is_open_to_all_writers({}, {ipv4, viewer}));
  EXPECT_TRUE(is_open_to_all_writers({}, {local, reader}));
  EXPECT_FALSE(is_open_to_all_writers({}, {local, viewer}));
  EXPECT_FALSE(is_open_to_all_writers({}, {MasterRule{.role = "Operator"}}));
  EXPECT_FALSE(is_open_to_all_writers({.listen = {"::1", 502}}, {MasterRule{}}));
  EXPECT_FALSE(is_open_to_all_writers({.tls = TlsSettings{}}, {MasterRule{}}));
}

}  // namespace
}  // namespace rtugate::test
