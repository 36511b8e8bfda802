#include "tests/unit/monitor/watched_line.hpp"

namespace rtugate::test {
namespace {

using nlohmann::json;

json traffic_of(const WatchedLine& plant, std::uint64_t after = 0) {
  return json::parse(traffic_json(plant.records(), after));
}

json boiler_of(const WatchedLine& plant) {
  for (const json status = plant.status(); const json& device : status["lines"][0]["devices"]) {
    if (device["address"] == 2) return device;
  }
  return {};
}

/// The value of the boiler's series; `kind` is that label's.
std::optional<double> boilers(const WatchedLine& plant, const std::string& name,
                              const std::string& kind = "") {
  const std::string text = metrics_text(plant.records(), plant.line.now);
  const std::string series = "\n" + name + R"({address="2",)" +
                             (kind.empty() ? "" : "kind=\"" + kind + "\",") + R"(line="plant"} )";
  const std::size_t at = text.find(series);
  if (at == std::string::npos) return std::nullopt;
  return std::stod(text.substr(at + series.size()));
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

TEST(Status, ShowsATimeoutWhileItIsStretched) {
  WatchedLine plant;
  EXPECT_EQ(boiler_of(plant)["timeout_stretched"], false);
  plant.afflict(sim::late(700ms));
  plant.poll(3, {2});
  const json shown = boiler_of(plant);
  EXPECT_EQ(shown["timeout_rule"], "stretches");
  EXPECT_EQ(shown["timeout_stretched"], true);
  EXPECT_GT(shown["response_timeout_ms"], 700);
  EXPECT_EQ(shown["overdue_ms"], nullptr);
  EXPECT_GT(boilers(plant, "rtugate_device_timeout_seconds", "full"), 0.7);
  EXPECT_EQ(boilers(plant, "rtugate_device_timeout_seconds", "overdue"), std::nullopt);
  plant.heal();
  plant.poll(100, {2});
  EXPECT_EQ(boiler_of(plant)["timeout_stretched"], false);
  EXPECT_EQ(boilers(plant, "rtugate_device_timeout_seconds", "full"), 0.5);
}

TEST(Status, ShowsTheTimeoutThatAppliesAfterAReload) {
  WatchedLine plant;
  plant.afflict(sim::late(700ms));
  plant.poll(3, {2});
  for (const TimeoutRule rule : {TimeoutRule::stretches, TimeoutRule::fixed}) {
    const LineSettings settings = plant_line(Framing::rtu, rule);
    test::apply(*plant.record, settings);
    plant.line.line.reconfigure({settings, plant.record});
    plant.wait(1s);
    EXPECT_EQ(boiler_of(plant)["timeout_stretched"], rule == TimeoutRule::stretches);
  }
}

TEST(Status, CountsEachRequestThatAMasterGaveUp) {
  WatchedLine plant;
  for (const Duration waited : {1000ms, 400ms}) {
    plant.network.master_gave_up("plant", Address{2}, waited, plant.line.now);
  }
  EXPECT_EQ(boiler_of(plant)["requests_given_up"], 2);
  EXPECT_EQ(boilers(plant, "rtugate_requests_given_up_total"), 2);
}

TEST(Traffic, TellsAReadThatWasAskedAgainFromARetry) {
  LineSettings settings = plant_line();
  settings.devices[Address{2}].markers = false;
  WatchedLine plant(settings);
  plant.poll(20, {2}, {});
  EXPECT_EQ(plant.ask_with(sim::damaged()), Outcome::ok);
  EXPECT_EQ(traffic_of(plant).back()["repeat"], "retry");
  EXPECT_THAT(traffic_of(plant).back()["text"], testing::EndsWith(" ms (retry)"));
  EXPECT_EQ(boiler_of(plant)["reads_asked_again"], 0);

  EXPECT_EQ(plant.ask_with(sim::silent()), Outcome::timeout);
  const std::uint64_t lost = traffic_of(plant).back()["id"];
  EXPECT_EQ(plant.ask(2, "03 0000 000A"), Outcome::ok);
  const json traffic = traffic_of(plant, lost);
  ASSERT_EQ(traffic.size(), 3U);
  EXPECT_EQ(traffic[0]["discarded"], "doubtful");
  EXPECT_EQ(traffic[1]["outcome"], "doubtful");
  EXPECT_EQ(traffic[2]["repeat"], "asked_again");
  EXPECT_THAT(traffic[2]["text"], testing::EndsWith(" ms (asked again)"));
  EXPECT_EQ(boiler_of(plant)["reads_asked_again"], 1);
  EXPECT_EQ(boilers(plant, "rtugate_reads_asked_again_total"), 1);
}

TEST(Traffic, ShowsMarkersAndProbes) {
  WatchedLine plant;
  plant.poll(3, {2}, {});
  EXPECT_EQ(boiler_of(plant)["step"], "in_step");
  plant.ask_with(sim::silent());
  EXPECT_EQ(boiler_of(plant)["step"], "out_of_step");
  const std::uint64_t lost = traffic_of(plant).back()["id"];
  plant.ask(2);
  EXPECT_EQ(boiler_of(plant)["step"], "in_step");
  const json marker = traffic_of(plant, lost)[0];
  EXPECT_EQ(marker["purpose"], "marker");
  EXPECT_THAT(marker["text"],
              testing::MatchesRegex(R"(address 2, loopback: [0-9]+ ms \(marker\))"));

  plant.poll(4, {9});
  EXPECT_EQ(traffic_of(plant).back()["purpose"], "probe");
  EXPECT_THAT(traffic_of(plant).back()["text"], testing::EndsWith(" ms (probe)"));
  const json line = plant.status()["lines"][0];
  EXPECT_EQ(line["markers"], json({{"sent", 1}, {"answered", 1}}));
  EXPECT_EQ(line["probes"], json({{"sent", 1}, {"answered", 0}}));
  for (const char* series :
       {R"(purpose="marker",result="ok"} 1)", R"(purpose="probe",result="failed"} 1)"}) {
    EXPECT_THAT(metrics_text(plant.records(), plant.line.now), testing::HasSubstr(series));
  }
}

TEST(Status, SaysWhatARequestWaitsFor) {
  LineSettings settings = plant_line();
  settings.devices[Address{2}].markers = false;
  settings.devices[Address{2}].min_interval = 200ms;
  WatchedLine plant(settings);
  plant.ask(2);
  const auto& paced = plant.line.ask(2, "03 0000 0001");
  plant.wait(50ms);
  EXPECT_EQ(boiler_of(plant)["waits_for"], "min_interval");
  while (!paced.outcome) plant.tick();
  EXPECT_EQ(boiler_of(plant)["waits_for"], nullptr);
  plant.ask_with(sim::silent(), "06 0000 0001");
  plant.line.ask(2, "06 0000 0001");
  plant.wait(50ms);
  EXPECT_EQ(boiler_of(plant)["step"], "counting");
  EXPECT_EQ(boiler_of(plant)["waits_for"], "owed_reply");
}

TEST(Traffic, TellsAnOverdueTryFromAFailure) {
  WatchedLine plant(plant_line(Framing::rtu, TimeoutRule::stretches_and_shrinks));
  plant.poll(20, {2}, {});
  EXPECT_EQ(boiler_of(plant)["timeout_rule"], "auto");
  const double overdue = boiler_of(plant)["overdue_ms"];
  EXPECT_LT(overdue, 500);
  EXPECT_NEAR(boilers(plant, "rtugate_device_timeout_seconds", "overdue").value_or(0),
              overdue / 1000, 1e-6);

  const std::uint64_t before = traffic_of(plant).back()["id"];
  EXPECT_EQ(plant.ask_with(sim::silent()), Outcome::ok);
  const json traffic = traffic_of(plant, before);
  ASSERT_EQ(traffic.size(), 2U);
  EXPECT_EQ(traffic[0]["outcome"], "overdue");
  EXPECT_THAT(traffic[0]["text"], testing::HasSubstr(": overdue, "));
  EXPECT_EQ(traffic[1]["repeat"], "asked_again");
  const json times = boiler_of(plant)["response_times_ms"];
  EXPECT_EQ(std::count(times.begin(), times.end(), nullptr), 0);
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
  EXPECT_EQ(traffic[3]["text"], "unit 9, function 65: timeout, 649 ms");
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
