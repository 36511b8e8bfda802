#include "tests/support/traffic.hpp"

#include <gtest/gtest.h>

#include "common/modbus/ascii.hpp"
#include "common/modbus/blocks.hpp"
#include "common/modbus/rtu.hpp"
#include "common/simulator/device.hpp"
#include "tests/support/scripted_line.hpp"
#include "tests/unit/properties/generators.hpp"

namespace rtugate::test {
namespace {

Data framed(Framing framing, std::uint8_t address, Bytes pdu) {
  return data_of(framing == Framing::rtu ? rtu_frame(Address{address}, pdu)
                                         : ascii_frame(Address{address}, pdu));
}

/// Too long for its reply to pass for a request.
Block any_long_block() {
  const auto table = static_cast<Table>(from_1_to(4) - 1);
  const std::size_t least = holds_bits(table) ? 32 : 2;
  return {table, static_cast<std::uint16_t>(from_1_to(60'000)),
          static_cast<std::uint16_t>(least + from_1_to(longest_read(table) - least))};
}

TEST(AnyBatches, GiveTheSameTraffic) {
  EXPECT_TRUE(rc::check([] {
    using enum FoundFrame::Kind;
    const Framing framing = *rc::gen::element(Framing::rtu, Framing::ascii);
    std::vector<Piece> pieces;
    Data stream;
    for (std::size_t left = from_1_to(6); left > 0; --left) {
      const auto address = static_cast<std::uint8_t>(from_1_to(247));
      const auto count = static_cast<std::uint8_t>(from_1_to(123));
      const auto size = static_cast<std::uint8_t>(2 * count);
      const bool writes = *rc::gen::arbitrary<bool>();
      const Data pdu = writes ? Data{0x10, 0, 0, 0, count, size} + any_bytes(size)
                              : data_of(read_request(any_long_block()));
      pieces.push_back({request, framed(framing, address, pdu)});
      if (from_1_to(4) > 1)
        pieces.push_back(
            {reply, framed(framing, address, sim::Device(Address{address}).execute(pdu))});
    }
    for (const Piece& piece : pieces) stream = stream + piece.bytes;
    RC_ASSERT(pieces_in(stream, framing, from_1_to(300), from_1_to(20) * 1ms) == pieces);
  }));
}

TEST(AnyBytes, AreEachAccountedForOnce) {
  EXPECT_TRUE(rc::check([] {
    const Data stream = any_bytes(from_1_to(1500));
    const Framing framing = *rc::gen::element(Framing::rtu, Framing::ascii);
    Data all;
    for (const Piece& piece : pieces_in(stream, framing, 7 + from_1_to(300), from_1_to(80) * 1ms))
      all = all + piece.bytes;
    RC_ASSERT(all == stream);
  }));
}

TEST(AnyPartOfAnOverheardReply, IsWhatTheDeviceWouldAnswer) {
  EXPECT_TRUE(rc::check([] {
    LineSettings settings{.framing = *rc::gen::element(Framing::rtu, Framing::ascii),
                          .listen_only = true};
    settings.defaults.cache = 1s;
    ScriptedLine line(settings);
    sim::Device device(Address{7});
    const Block whole = any_long_block();
    line.hear(1s, framed(settings.framing, 7, read_request(whole)) +
                      framed(settings.framing, 7, device.execute(read_request(whole))));
    Block part = whole;
    part.count = static_cast<std::uint16_t>(from_1_to(whole.count));
    part.first += static_cast<std::uint16_t>(from_1_to(whole.count - part.count + 1) - 1);
    RC_ASSERT(line.ask(line.master, 7, data_of(read_request(part))).pdu ==
              data_of(device.execute(read_request(part))));
  }));
}

}  // namespace
}  // namespace rtugate::test
