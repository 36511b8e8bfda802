// The whole line logic in virtual time, with many masters and random faults, on each transport.
#include "tests/unit/simulation/simulation.hpp"

#include <gtest/gtest.h>

#include "tests/unit/simulation/seeds.hpp"
#include "tests/unit/simulation/summary.hpp"

namespace rtugate::test {

std::ostream& operator<<(std::ostream& out, const Medium& transport) {
  return out << transport.name;
}

namespace {

constexpr std::array serial_buses{
    Medium{"rtu", Framing::rtu, false}, Medium{"ascii", Framing::ascii, false},
    Medium{"rtu_server", Framing::rtu, true}, Medium{"ascii_server", Framing::ascii, true}};
constexpr Medium tcp_device{"tcp_device", Framing::mbap, true};

/// Whether the oracles soon report this of a line whose settings were changed behind their back.
bool is_caught(std::string_view violation, const Medium& transport,
               const std::function<void(DeviceSettings&)>& sabotage) {
  for (unsigned seed = 1; seed <= 20; ++seed) {
    Run run(transport, seed, false);
    LineSettings settings = run.scenario.line;
    sabotage(settings.defaults);
    Simulation(run, settings).play();
    if (std::ranges::count(run.verdict.violations, violation) > 0) return true;
  }
  return false;
}

using AnyTransport = testing::TestWithParam<Medium>;
using SerialBus = testing::TestWithParam<Medium>;

TEST_P(AnyTransport, KeepsEveryPromise) {
  Summary summary;
  for (const unsigned seed : seeds()) {
    test::Run run(GetParam(), seed, seed_for_transcript().has_value());
    Simulation(run, run.scenario.line).play();
    summary.add(seed, run);
  }
  summary.print();
  summary.print_row(GetParam().name);
  EXPECT_TRUE(summary.broken.empty()) << "RTUGATE_TRANSCRIPT=SEED shows what happened";
  EXPECT_GT(summary.right_values, summary.transactions / 4);
}

TEST(AMasterWithMoreOpenThanMayStart, HasEveryPromiseKept) {
  for (unsigned seed = 1; seed <= 5; ++seed) {
    test::Run run(serial_buses[0], seed, false);
    const Habits deep{.name = "deep",
                      .timeout = 1min,
                      .depth = OpenRequests::limit + 8,
                      .reads = run.scenario.reads};
    Simulation(run, run.scenario.line, {deep}).play();
    EXPECT_TRUE(run.verdict.violations.empty()) << seed << ": " << run.verdict.violations.front();
  }
}

TEST_P(SerialBus, GivesWrongValuesIfLateRepliesAreForgotten) {
  EXPECT_TRUE(is_caught("wrong value", GetParam(), [](auto& device) {
    device.late_reply_window = 0ms;
    device.markers = false;
  }));
}

TEST(Oracles, SeeAValueThatIsTooOld) {
  EXPECT_TRUE(is_caught("wrong value", tcp_device, [](auto& device) { device.cache = 2s; }));
}

TEST(Oracles, SeeAnOldValueThatWasReadAhead) {
  EXPECT_TRUE(is_caught("wrong value", serial_buses[0], [](auto& device) {
    device.read_ahead = true;
    device.cache = 2 * device.cache + 1s;
  }));
}

TEST(Oracles, SeeARepeatedWrite) {
  EXPECT_TRUE(is_caught("a write went out again, or after its result", serial_buses[0],
                        [](auto& device) { device.retry_writes = true; }));
}

TEST(Oracles, SeeALineThatIsTooSlowForItsMasters) {
  EXPECT_TRUE(is_caught("no progress", serial_buses[0], [](auto& device) { device.gap = 1200ms; }));
}

const auto by_name = testing::PrintToStringParamName();
INSTANTIATE_TEST_SUITE_P(Bus, AnyTransport, testing::ValuesIn(serial_buses), by_name);
INSTANTIATE_TEST_SUITE_P(Device, AnyTransport, testing::Values(tcp_device), by_name);
INSTANTIATE_TEST_SUITE_P(Bus, SerialBus, testing::ValuesIn(serial_buses), by_name);

}  // namespace
}  // namespace rtugate::test
