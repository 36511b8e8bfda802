#include "gateway/core/access.hpp"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <set>

#include "common/simulator/device.hpp"
#include "tests/support/hex.hpp"

namespace rtugate::test {
namespace {

std::uint8_t byte_below(int limit) {
  return static_cast<std::uint8_t>(*rc::gen::resize(rc::kNominalSize, rc::gen::inRange(0, limit)));
}

/// A sound request for a place in or near the windows, and half of the time a mutation of it.
Data request_near_the_windows() {
  const std::uint8_t first = byte_below(6);
  const auto count = static_cast<std::uint8_t>(1 + byte_below(3));
  const Data block{0, first, 0, count};
  const Data values = Data{static_cast<std::uint8_t>(2 * count)} + Data(2UL * count, 0xFF);
  Data pdu = *rc::gen::element(Data{5, 0, first, 0xFF, 0}, Data{6} + block, Data{8} + block,
                               Data{15} + block + Data{1, 0xFF}, Data{16} + block + values,
                               Data{22} + block + Data{1, 1}, Data{23, 0, 2, 0, 1} + block + values,
                               Data{21, 9, 6, 0, 1, 0, first, 0, 1, 1, 1}, Data{65} + block);
  const int mutation = byte_below(6);
  if (mutation == 0) pdu[byte_below(static_cast<int>(pdu.size()))] = byte_below(5);
  if (mutation == 1) pdu[byte_below(static_cast<int>(pdu.size()))] = byte_below(256);
  if (mutation == 2) pdu.resize(1 + byte_below(20));
  return pdu;
}

TEST(AReadingMaster, ChangesNothingOutsideItsWindows) {
  const WriteWindow own{.units = {1, 1}, .registers = {2, 3}, .coils = {1, 2}};
  const WriteWindow others{.units = {2, 9}, .registers = {0, 9}, .coils = {0, 9}};
  const MasterRule rule{.access = Access::read, .writable = {others, own}};
  std::set<int> permitted_writes;
  EXPECT_TRUE(rc::check([&] {
    sim::Device device(Address{1});
    for (int request = 0; request < 50; ++request) {
      const Data pdu = request_near_the_windows();
      if (!permits(rule, Unit{1}, false, pdu)) continue;
      device.execute(pdu);
      if (!is_read(pdu)) permitted_writes.insert(pdu[0]);
    }
    for (const auto& [place, value] : device.changes()) {
      const Ranges& window = place.first == Table::coils ? own.coils : own.registers;
      RC_ASSERT(window.contains(place.second));
    }
  }));
  EXPECT_EQ(permitted_writes, (std::set{5, 6, 15, 16, 22, 23}));
}

}  // namespace
}  // namespace rtugate::test
