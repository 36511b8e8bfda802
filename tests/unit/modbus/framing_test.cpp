#include <gtest/gtest.h>

#include "common/modbus/ascii.hpp"
#include "common/modbus/mbap.hpp"
#include "common/modbus/rtu.hpp"
#include "common/modbus/wire.hpp"
#include "tests/support/hex.hpp"

namespace rtugate::test {
namespace {

Data text(std::string_view characters) { return {characters.begin(), characters.end()}; }

TEST(Rtu, SendsTheCrcLowByteFirst) {
  EXPECT_EQ(data_of(rtu_frame(Address{2}, hex("07"))), hex("02 07 41 12"));
  EXPECT_EQ(data_of(rtu_frame(Address{1}, hex("03 0020 0001"))), hex("01 03 0020 0001 85C0"));
}

TEST(Rtu, TakesASwappedCrcOnlyWhenAskedTo) {
  EXPECT_FALSE(is_rtu_frame(hex("02 07 12 41")));
  EXPECT_TRUE(is_rtu_frame(hex("02 07 12 41"), CrcOrder::swapped));
}

TEST(Rtu, RefusesEverySingleBitError) {
  for (std::size_t bit = 0; bit < 64; ++bit) {
    Data frame = hex("01 03 0020 0001 85C0");
    frame[bit / 8] ^= static_cast<std::uint8_t>(1 << bit % 8);
    EXPECT_FALSE(is_rtu_frame(frame)) << bit;
  }
}

TEST(Ascii, EndsInTheNegatedSum) {
  EXPECT_EQ(data_of(ascii_frame(Address{0x11}, hex("03 006B 0003"))), text(":1103006B00037E\r\n"));
}

TEST(Ascii, DecodesEitherCaseAndChecksTheLrc) {
  const auto content = decode_ascii(text(":1103006b00037e\r\n")).value();
  EXPECT_TRUE(content.lrc_good);
  EXPECT_EQ(data_of(content.pdu), hex("03 006B 0003"));
  EXPECT_FALSE(decode_ascii(text(":1103006B00037F\r\n")).value().lrc_good);
  EXPECT_FALSE(decode_ascii(text(":1103006G00037E\r\n")));
  EXPECT_FALSE(decode_ascii(text(":11EF\r\n")));
}

TEST(Mbap, NeedsEveryByteOfAFrame) {
  const Data frame = hex("1234 0000 0006 11 03 006B 0003");
  for (std::size_t size = 0; size < frame.size(); ++size) {
    EXPECT_EQ(parse_mbap(Bytes(frame).first(size)).kind, MbapFrame::Kind::need_more);
  }
  const MbapFrame parsed = parse_mbap(frame);
  EXPECT_EQ(data_of(mbap_frame(parsed.transaction, parsed.unit, parsed.pdu)), frame);
}

TEST(Mbap, TakesLengthsFrom2To254) {
  EXPECT_EQ(parse_mbap(hex("0001 0000 0001")).kind, MbapFrame::Kind::bad_length);
  EXPECT_EQ(parse_mbap(hex("0001 0000 0002")).kind, MbapFrame::Kind::need_more);
  EXPECT_EQ(parse_mbap(hex("0001 0000 00FE")).kind, MbapFrame::Kind::need_more);
  EXPECT_EQ(parse_mbap(hex("0001 0000 00FF")).kind, MbapFrame::Kind::bad_length);
  EXPECT_EQ(parse_mbap(hex("0001 0007 0002 01 07")).kind, MbapFrame::Kind::other_protocol);
}

TEST(WireTiming, T35FollowsTheFormatUpTo19200Baud) {
  EXPECT_EQ((Wire{9600, parse_format("8e1").value()}.t35() / 1us), 4010);
  EXPECT_EQ((Wire{9600, parse_format("8N1").value()}.t35() / 1us), 3645);
  EXPECT_EQ((Wire{19200, {}}.t35() / 1us), 2005);
  EXPECT_EQ((Wire{38400, {}}.t35() / 1us), 1750);
}

}  // namespace
}  // namespace rtugate::test
