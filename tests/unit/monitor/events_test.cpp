#include <gmock/gmock.h>

#include <utility>

#include "gateway/monitor/events/master_events.hpp"
#include "gateway/monitor/events/save_times.hpp"
#include "tests/unit/monitor/watched_line.hpp"

namespace rtugate::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

/// Such as "device_offline 2", without advice.
std::vector<std::string> kinds_in(const EventList& list) {
  std::vector<std::string> kinds;
  for (const Event& event : list.after(0)) {
    if (event.kind != "advice" && event.kind != "line_up")
      kinds.push_back(event.kind + (event.address ? fmt::format(" {}", *event.address) : ""));
  }
  return kinds;
}

void run(WatchedLine& plant, Duration duration) {
  for (const Time end = plant.line.now + duration; plant.line.now < end;) {
    plant.poll(1);
    plant.record->review(plant.line.now);
  }
}

TEST(Events, TellOfADeviceThatFailsAndOfItsReturn) {
  WatchedLine plant;
  run(plant, 5s);
  plant.afflict(sim::silent());
  run(plant, 2min);
  plant.heal();
  run(plant, 1min);
  EXPECT_THAT(kinds_in(*plant.events), ElementsAre("device_offline 2", "device_back 2"));
  const std::vector<Event> all = plant.events->after(0);
  const auto offline = std::ranges::find(all, "device_offline", &Event::kind);
  ASSERT_NE(offline, all.end());
  EXPECT_THAT(offline->text, HasSubstr("address 2 (boiler"));
  EXPECT_NE(offline->capture, nullptr);
}

TEST(Events, OfADeadBusAreOneEachWay) {
  WatchedLine plant;
  run(plant, 5s);
  plant.line.bus.fault = sim::silent();
  run(plant, 2min);
  plant.heal();
  run(plant, 2min);
  EXPECT_THAT(kinds_in(*plant.events), ElementsAre("device_offline", "device_back"));
}

TEST(Events, TellOfADeviceThatSendsOnlyDamageButNotOfOneLostReply) {
  WatchedLine plant;
  run(plant, 5s);
  plant.ask_with(sim::silent());
  run(plant, 1min);
  EXPECT_THAT(kinds_in(*plant.events), ElementsAre());
  plant.afflict(sim::damaged());
  run(plant, 1min);
  EXPECT_THAT(kinds_in(*plant.events), ElementsAre("device_offline 2"));
  EXPECT_EQ(plant.status()["lines"][0]["devices"][1]["up"], false);
}

TEST(Events, DoNotBlameTheBusWhileASeldomPolledDeviceLives) {
  WatchedLine plant;
  run(plant, 5s);
  plant.line.bus.fault = sim::silent();
  for (const Time end = plant.line.now + 2min; plant.line.now < end;) {
    plant.poll(1, {1, 2});
    plant.record->review(plant.line.now);
  }
  EXPECT_THAT(kinds_in(*plant.events), ElementsAre("device_offline 1", "device_offline 2"));
}

TEST(Events, GoOnAcrossAChangeOfPort) {
  WatchedLine plant;
  run(plant, 5s);
  plant.afflict(sim::silent());
  run(plant, 2min);
  plant.record->devices_replaced();
  plant.line.bus.fault = [](const sim::Heard& request, const Data& frame) {
    return (request.address == Address{3} ? sim::silent() : sim::late({}))(request, frame);
  };
  run(plant, 2min);
  EXPECT_THAT(
      kinds_in(*plant.events),
      testing::UnorderedElementsAre("device_offline 2", "device_back 2", "device_offline 3"));
}

TEST(AMistypedUnit, IsNoFault) {
  WatchedLine plant;
  plant.poll(20, {1, 9});
  const auto devices = plant.status()["lines"][0]["devices"];
  EXPECT_EQ(devices.back()["address"], 9);
  EXPECT_EQ(devices.back()["down"], false);
  EXPECT_THAT(kinds_in(*plant.events), ElementsAre());
}

TEST(EventsOfMasters, ComeOnceForOneThatConnectsForEachPoll) {
  EventList list;
  MasterEvents masters(list);
  Time now = Time{} + 1h;
  for (std::uint64_t poll = 1; poll <= 100; ++poll, now += 10s) {
    masters.active({.id = poll}, "scada", now);
    masters.review(now);
  }
  EXPECT_THAT(kinds_in(list), ElementsAre("master_arrived"));
  masters.review(now + 2min);
  EXPECT_THAT(kinds_in(list), ElementsAre("master_arrived", "master_quiet"));
}

TEST(TheEventList, KeepsAFaultAndItsCaptureThroughAFloodOfOthers) {
  EventList list;
  const auto frames = std::make_shared<const std::string>("frames");
  list.add({.kind = "line_down", .line = "a", .capture = frames});
  for (int count = 0; count < 500; ++count) {
    list.add({.kind = "master_refused"});
    list.add({.kind = "line_down", .line = "b", .capture = frames});
  }
  const std::vector<Event> all = list.after(0);
  EXPECT_EQ(all.size(), 501 + EventList::max_of_other_sorts);
  EXPECT_TRUE(
      std::cmp_equal(std::ranges::count(all, frames, &Event::capture), EventList::max_captures));
  EXPECT_EQ(list.capture_of(1), frames);
  for (int count = 0; count < 500; ++count) list.add({.kind = "line_up"});
  EXPECT_EQ(list.after(0).size(), EventList::max_faults + EventList::max_of_other_sorts);
}

TEST(Saving, IsSoonForAFaultButSeldomOnTheWorstDay) {
  SaveTimes times;
  const Time start = Time{} + 1h;
  EXPECT_EQ(times.due(), never);
  times.note({.kind = "master_arrived"}, start);
  EXPECT_EQ(times.due(), start + 1h);
  times.note({.kind = "line_down"}, start);
  EXPECT_EQ(times.due(), start + 1s);
  int saves = 0;
  for (Time now = start; now < start + 24h; now += 1s) {
    times.note({.kind = "line_down"}, now);
    if (now < times.due()) continue;
    times.saving(now);
    ++saves;
  }
  EXPECT_THAT(saves, testing::AllOf(testing::Ge(288), testing::Le(300)));
}

TEST(TheMostFrequentWrite, IsKnownWithItsRateAmongManyRareOnes) {
  FrequentWrites writes;
  Time now = Time{} + 1h;
  for (std::uint16_t other = 1000; other < 2000; ++other, now += 10s) {
    writes.add({Table::holding_registers, 100, 1}, "scada", now);
    writes.add({Table::holding_registers, other, 1}, "panel", now);
  }
  const auto most = writes.most(5, now);
  ASSERT_EQ(most.size(), 5U);
  EXPECT_EQ(most[0].block.first, 100);
  EXPECT_EQ(most[0].total, 1000U);
  EXPECT_NEAR(most[0].per_hour(now), 360, 10);
}

}  // namespace
}  // namespace rtugate::test
