#include "common/modbus/functions.hpp"

#include <gtest/gtest.h>

#include "tests/support/hex.hpp"

namespace rtugate::test {
namespace {

struct Example {
  const char* request;
  const char* reply;
  bool reads;
  Fit expected_fit = Fit::exactly;
};

// APP 6.
constexpr std::array<Example, 18> examples{{
    {"01 0013 0013", "01 03 CD6B05", true},
    {"02 00C4 0016", "02 03 ACDB35", true},
    {"03 006B 0003", "03 06 022B 0000 0064", true},
    {"04 0008 0001", "04 02 000A", true},
    {"05 00AC FF00", "05 00AC FF00", false},
    {"06 0001 0003", "06 0001 0003", false},
    {"07", "07 6D", true},
    {"08 0000 A537", "08 0000 A537", true},
    {"0B", "0B FFFF 0108", true},
    {"0C", "0C 08 0000 0108 0121 2000", true, Fit::loosely},
    {"0F 0013 000A 02 CD01", "0F 0013 000A", false},
    {"10 0001 0002 04 000A 0102", "10 0001 0002", false},
    {"14 0E 06 0004 0001 0002 06 0003 0009 0002", "14 0C 05 06 0DFE 0020 05 06 33CD 0040", true},
    {"15 0D 06 0004 0007 0003 06AF 04BE 100D", "15 0D 06 0004 0007 0003 06AF 04BE 100D", false},
    {"16 0004 00F2 0025", "16 0004 00F2 0025", false},
    {"17 0003 0006 000E 0003 06 00FF 00FF 00FF", "17 0C 00FE 0ACD 0001 0003 000D 00FF", false},
    {"18 04DE", "18 0006 0002 01B8 1284", true, Fit::loosely},
    {"2B 0E 01 00", "2B 0E 01 01 00 00 01 00 02 4142", true, Fit::loosely},
}};

TEST(Functions, KnowTheExamplesOfTheSpecification) {
  for (const Example& example : examples) {
    SCOPED_TRACE(example.request);
    const Data request = hex(example.request);
    const Data reply = hex(example.reply);
    EXPECT_TRUE(is_well_formed(request));
    EXPECT_EQ(is_read(request), example.reads);
    EXPECT_EQ(fit(request, reply), example.expected_fit);
    EXPECT_EQ(reply_length(reply).is(reply.size()), request[0] != 8);
  }
}

TEST(Functions, CountAllThatIsNotKnownToReadAsAWrite) {
  for (const char* pdu : {"08 0004 0000", "08 000B 0000", "08", "2B 0D 00", "2B", "41 01"}) {
    EXPECT_FALSE(is_read(hex(pdu))) << pdu;
  }
}

TEST(Functions, NameNoBlockWhereCountsAndLengthsDisagree) {
  EXPECT_EQ(block_written(hex("17 0003 0006 000E 0001 02 00FF")),
            (Block{Table::holding_registers, 14, 1}));
  for (const char* pdu : {"10 0001 0001 04 0001 0002", "10 0001 0002 04 0001", "06 0001 00012345",
                          "10 FFFF 0002 04 0001 0002", "10 0001 0000 00", "0F 0000 0009 01 FF"}) {
    EXPECT_FALSE(block_written(hex(pdu))) << pdu;
  }
  EXPECT_FALSE(block_read(hex("03 0000 007E")));
}

TEST(Functions, RefuseAReplyToAnotherRegisterOrFunction) {
  EXPECT_EQ(fit(hex("06 0010 0001"), hex("06 0020 0001")), Fit::no);
  EXPECT_EQ(fit(hex("03 0010 0001"), hex("04 02 0001")), Fit::no);
  EXPECT_EQ(fit(hex("03 0010 0001"), hex("84 02")), Fit::no);
  EXPECT_EQ(fit(hex("16 0004 00F2 0025"), hex("96 02")), Fit::exactly);
}

TEST(Functions, AcknowledgeOnlyWhatMayBeBroadcast) {
  EXPECT_EQ(data_of(acknowledgement(hex("10 0005 0001 02 0001")).value()), hex("10 0005 0001"));
  for (const char* pdu : {"03 0000 0001", "17 0003 0001 000E 0001 02 00FF", "41 01", "10 00"}) {
    EXPECT_FALSE(acknowledgement(hex(pdu))) << pdu;
  }
}

}  // namespace
}  // namespace rtugate::test
