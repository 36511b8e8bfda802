#include <gtest/gtest.h>

#include "common/modbus/ascii.hpp"
#include "common/modbus/mbap.hpp"
#include "tests/support/streams.hpp"
#include "tests/unit/properties/generators.hpp"

namespace rtugate::test {
namespace {

TEST(AnySplit, GivesTheSameRequests) {
  EXPECT_TRUE(rc::check([] {
    const Framing framing = *rc::gen::element(Framing::mbap, Framing::rtu);
    std::vector<Data> requests(from_1_to(8));
    Data stream;
    for (Data& request : requests) {
      const auto size = static_cast<std::uint8_t>(from_1_to(246));
      const Data pdu = Data{0x10} + any_bytes(4) + Data{size} + any_bytes(size);
      request = Data{7} + pdu;
      stream = stream + data_of(framing == Framing::rtu
                                    ? rtu_frame(Address{7}, pdu)
                                    : mbap_frame(word_at(any_bytes(2), 0), Unit{7}, pdu));
    }
    RC_ASSERT(requests_in(stream, framing, from_1_to(300)) == requests);
  }));
}

TEST(AnySplit, GivesTheSameReply) {
  EXPECT_TRUE(rc::check([] {
    const auto count = static_cast<std::uint8_t>(from_1_to(125));
    const Data reply = Data{3, static_cast<std::uint8_t>(2 * count)} + any_bytes(2UL * count);
    const bool is_odd = *rc::gen::arbitrary<bool>();
    const std::uint8_t sender = is_odd ? any_bytes(1)[0] : 1;
    const std::array frames{
        data_of(rtu_frame(Address{sender}, reply)), data_of(ascii_frame(Address{sender}, reply)),
        any_bytes(from_1_to(4) - 1) + data_of(mbap_frame(sender, Unit{1}, reply))};
    const std::size_t framing = from_1_to(3) - 1;
    RC_ASSERT(reply_in(frames[framing], Data{3, 0, 0, 0, count},
                       parsing_line(static_cast<Framing>(framing), is_odd), from_1_to(300),
                       from_1_to(2000) * 1us) == reply);
  }));
}

}  // namespace
}  // namespace rtugate::test
