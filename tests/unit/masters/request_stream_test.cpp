#include "gateway/masters/request_stream.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/support/scripted_line.hpp"

namespace rtugate::test {
namespace {

constexpr Time first_byte{1h};

Data next_pdu(RequestStream& stream, Time now) {
  const auto query = stream.next(now);
  return query ? data_of(query->pdu) : Data();
}

TEST(AHalfSentRequest, HasTenSecondsHoweverItTrickles) {
  RequestStream stream(Framing::mbap);
  stream.append(hex("0001 0000 0006 01"), first_byte);
  stream.next(first_byte);
  stream.append(hex("03"), first_byte + 9s);
  stream.next(first_byte + 10s - 1ns);
  EXPECT_EQ(stream.failure(), "");
  EXPECT_EQ(stream.deadline(), first_byte + 10s);
  stream.next(first_byte + 10s);
  EXPECT_EQ(stream.failure(), "it sent only part of a request");
}

TEST(AWriteThatItsHeaderCutsShort, EndsTheStreamSinceItsValuesCouldPassForARequest) {
  RequestStream stream(Framing::mbap);
  stream.append(hex("0001 0000 0007 01 10 0000 0006 0C  0002 0000 0006 01 06 0000 0001"),
                first_byte);
  EXPECT_TRUE(is_cut_short(next_pdu(stream, first_byte)));
  EXPECT_EQ(next_pdu(stream, first_byte), Data());
  EXPECT_THAT(stream.failure(), testing::HasSubstr(R"("lengths": "ignored")"));
}

TEST(AWriteThatItsHeaderCutsShort, IsWholeWithTheKeyHoweverItIsSplit) {
  for (const char* pdu :
       {"10 0000 0002 04 0041 0042", "0F 0000 000A 02 FF03", "17 0000 0001 0000 0001 02 0007"}) {
    RequestStream stream(Framing::mbap);
    stream.set_lengths(Lengths::ignored);
    std::vector<Data> requests;
    for (const std::uint8_t byte :
         hex("0001 0000 0006 01") + hex(pdu) + hex("0002 0000 0003 01 03 00")) {
      stream.append(Data{byte}, first_byte);
      if (const Data next = next_pdu(stream, first_byte); !next.empty()) requests.push_back(next);
    }
    EXPECT_THAT(requests, testing::ElementsAre(hex(pdu), hex("03 00")));
  }
}

TEST(RtuOverTcp, WaitsForTheRestOfASplitFrame) {
  RequestStream stream(Framing::rtu);
  const Data frame = rtu(1, "10 0000 0002 04 0001 0002");
  stream.append(Bytes(frame).first(7), first_byte);
  EXPECT_EQ(next_pdu(stream, first_byte + 1s), Data());
  stream.append(Bytes(frame).subspan(7), first_byte + 2s);
  EXPECT_EQ(next_pdu(stream, first_byte + 2s), hex("10 0000 0002 04 0001 0002"));
}

TEST(RtuOverTcp, EndsAnUnknownFunctionBySilenceEvenIfAnotherIsJoinedToIt) {
  RequestStream stream(Framing::rtu);
  stream.append(rtu(1, "41 010203") + rtu(1, "03 0000 0001"), first_byte);
  EXPECT_EQ(next_pdu(stream, first_byte + 25ms - 1ns), Data());
  EXPECT_EQ(next_pdu(stream, first_byte + 25ms), hex("41 010203"));
  EXPECT_EQ(next_pdu(stream, first_byte + 25ms), hex("03 0000 0001"));
}

TEST(RtuOverTcp, RecoversAfterADamagedByteCountAlsoIfTheNextRequestIsSplit) {
  RequestStream stream(Framing::rtu);
  const Data next = rtu(1, "03 0000 0001");
  Time now = first_byte;
  for (const Data& part : {hex("01 10 0000 0001 82 0001 1234"), data_of(Bytes(next).first(3))}) {
    stream.append(part, now);
    EXPECT_EQ(next_pdu(stream, now += 50ms), Data());
  }
  stream.append(Bytes(next).subspan(3), now);
  EXPECT_EQ(next_pdu(stream, now + 25ms), hex("03 0000 0001"));
}

TEST(RtuOverTcp, RecoversAfterABadCrcWithoutTakingItsDataForARequest) {
  RequestStream stream(Framing::rtu);
  stream.append(hex("01 10 0000 0004 08") + rtu(1, "05 0000 FF00") + hex("DEAD"), first_byte);
  EXPECT_EQ(next_pdu(stream, first_byte + 500ms), Data());
  stream.append(rtu(1, "03 0000 0001"), first_byte + 1s);
  EXPECT_EQ(next_pdu(stream, first_byte + 1s + 25ms), hex("03 0000 0001"));
  EXPECT_THAT(stream.take_remark(), testing::HasSubstr("discarded"));
}

}  // namespace
}  // namespace rtugate::test
