#include "gateway/core/access.hpp"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include "common/simulator/device.hpp"

namespace rtugate::test {
namespace {

TEST(AReadingMaster, ChangesNothingOutsideItsWindows) {
  const MasterRule rule{
      .access = Access::read, .writable_registers = {2, 3}, .writable_coils = {1, 2}};
  std::size_t changes = 0;
  EXPECT_TRUE(rc::check([&] {
    sim::Device device(Address{1});
    // Mostly small numbers, so that counts and lengths often agree.
    const auto byte = rc::gen::element<std::uint8_t>(0, 0, 0, 0, 1, 1, 2, 2, 3, 4, 0xFF);
    for (int request = 0; request < 100; ++request) {
      auto pdu = *rc::gen::container<sim::Data>(*rc::gen::element(5, 5, 7, 8, 10, 12), byte);
      pdu[0] = *rc::gen::element<std::uint8_t>(3, 5, 6, 8, 15, 16, 21, 22, 23, 65);
      if (permits(rule, Unit{1}, false, pdu)) device.execute(pdu);
    }
    for (const auto& [place, value] : device.changes()) {
      const Ranges& window =
          place.first == Table::coils ? rule.writable_coils : rule.writable_registers;
      RC_ASSERT(window.contains(place.second));
      ++changes;
    }
  }));
  EXPECT_GT(changes, 0U);
}

}  // namespace
}  // namespace rtugate::test
