// The simulation is only as hard as its devices are.
#include <gtest/gtest.h>

#include "common/modbus/rtu.hpp"
#include "common/simulator/faults.hpp"
#include "tests/support/hex.hpp"

namespace rtugate::test {
namespace {

struct SimulatedDevice : testing::Test {
  static Data frame(std::string_view pdu) { return data_of(rtu_frame(Address{1}, hex(pdu))); }
  void ask(Duration after, std::string_view pdu) { bus.write(frame(pdu), Time{} + after, 19200); }
  Data replies() { return bus.deliver(Time{} + 1min); }

  sim::Bus bus{{}};
  sim::Device& device = bus.devices.emplace_back(Address{1});
};

TEST_F(SimulatedDevice, AnswersWhatItHasBufferedInOrderAndMissesTheRest) {
  device.buffer = 1;
  bus.fault = sim::late(1s);
  ask(0ms, "03 0000 0001");
  ask(100ms, "03 0001 0001");
  ask(200ms, "06 0002 0007");
  EXPECT_EQ(replies(), frame("03 02 03E8") + frame("03 02 03E9"));
  EXPECT_TRUE(device.changes().empty());
}

TEST_F(SimulatedDevice, IsDeafOnlyWhileItWorks) {
  bus.fault = sim::slow_and_deaf(1s);
  ask(0ms, "03 0000 0001");
  ask(500ms, "03 0001 0001");
  ask(1500ms, "03 0002 0001");
  EXPECT_EQ(replies(), frame("03 02 03E8") + frame("03 02 03EA"));
}

TEST_F(SimulatedDevice, LosesItsRepliesWithItsPower) {
  bus.fault = sim::late(1s);
  ask(0ms, "03 0000 0001");
  bus.cut_power(device);
  ask(100ms, "03 0001 0001");
  device.has_power = true;
  ask(200ms, "03 0002 0001");
  EXPECT_EQ(replies(), frame("03 02 03EA"));
}

TEST_F(SimulatedDevice, GivesFourBytesForAWideRegister) {
  device.wide_from = 1;
  EXPECT_EQ(data_of(device.execute(hex("03 0000 0002"))), hex("03 06 03E8 0000 03E9"));
  EXPECT_EQ(data_of(device.execute(hex("03 0001 003F"))), hex("83 03"));
}

}  // namespace
}  // namespace rtugate::test
