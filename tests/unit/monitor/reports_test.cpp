#include "tests/unit/monitor/watched_line.hpp"

namespace rtugate::test {
namespace {

using nlohmann::json;

json traffic_of(const WatchedLine& plant, std::uint64_t after = 0) {
  return json::parse(traffic_json(plant.records(), after));
}

TEST(Status, ListsConfiguredAndAskedDevicesWithTheirTimesAndErrors) {
  WatchedLine plant;
  plant.line.bus.devices[0].latency = 18ms;
  plant.ask(1);
  plant.wait(3s);
  plant.ask(9);
  const json devices = plant.status()["lines"][0]["devices"];
  ASSERT_EQ(devices.size(), 3U);
  EXPECT_EQ(devices[0]["state"], "up");
  EXPECT_NEAR(devices[0]["response_times_ms"][0], 20, 0.1);  // with t3.5
  EXPECT_NEAR(devices[0]["last_seen_s"], 3.5, 0.1);
  EXPECT_EQ(devices[1]["name"], "boiler");
  EXPECT_EQ(devices[1]["state"], "unknown");
  EXPECT_EQ(devices[2]["requests"], json({{"timeout", 1}}));
  EXPECT_EQ(devices[2]["response_times_ms"], json::array({nullptr}));
}

TEST(Status, ShowsTheLoadOverTimeAndWhoCausedIt) {
  WatchedLine plant;
  for (const std::uint64_t id : {1, 2})
    plant.network.master_connected(make_master(id), plant.line.now);
  plant.saturate(15s, 2, [](int id) { return Data{3, 0, static_cast<std::uint8_t>(id), 0, 10}; });
  plant.wait(15s);
  const json status = plant.status();
  const json load = status["lines"][0]["load"];
  ASSERT_EQ(load.size(), 60U);
  EXPECT_NEAR(load[55], 1, 0.01);
  EXPECT_EQ(load[59], 0);
  ASSERT_EQ(status["masters"].size(), 2U);
  for (const json& master : status["masters"])
    EXPECT_NEAR(master["line_share"]["plant"], 0.25, 0.01);
}

TEST(Status, ShowsAllOfAWaitThatSpansSeveralSteps) {
  LineSettings settings = plant_line();
  settings.defaults.response_timeout = 22s;
  WatchedLine plant(settings);
  plant.ask(9);
  const json load = plant.status()["lines"][0]["load"];
  EXPECT_EQ(json(load.end() - 3, load.end()), json({1, 1, 1}));
}

TEST(Traffic, IsDecodedAndHasTheBytesAndWhyTheyWereDiscarded) {
  WatchedLine plant;
  plant.afflict(sim::wrapped({0xFF}, {}));
  plant.ask(2);
  plant.ask(1, "05 0007 1234");
  plant.ask(9, "41");
  const json traffic = traffic_of(plant);
  ASSERT_EQ(traffic.size(), 4U);
  EXPECT_EQ(traffic[0]["text"], "address 2, discarded 1 byte: noise");
  EXPECT_EQ(traffic[0]["received"], "FF");
  EXPECT_EQ(traffic[1]["text"], "unit 2, read 10 holding registers from 100: 23 ms");
  EXPECT_EQ(traffic[1]["sent"], to_hex(rtu(2, "03 0064 000A")));
  EXPECT_EQ(traffic[2]["text"], "unit 1, write coil 7: exception 03, illegal data value, 11 ms");
  EXPECT_EQ(traffic[3]["text"], "unit 9, function 65: timeout, 503 ms");
  EXPECT_EQ(traffic_of(plant, traffic[2]["id"]), json::array({traffic[3]}));
}

TEST(Histories, AreBounded) {
  WatchedLine plant;
  plant.poll(400, {1, 2, 3}, {});
  EXPECT_EQ(traffic_of(plant).size(), 128U);
  EXPECT_EQ(plant.record->frames().size(), 1024U);
  EXPECT_EQ(plant.status()["lines"][0]["devices"][0]["response_times_ms"].size(), 60U);
}

}  // namespace
}  // namespace rtugate::test
