#include <gtest/gtest.h>

#include "common/base/freeze_watch.hpp"
#include "common/modbus/mbap.hpp"
#include "gateway/masters/intake.hpp"
#include "gateway/masters/open_requests.hpp"
#include "tests/support/scripted_line.hpp"

namespace rtugate::test {
namespace {

constexpr Time froze{1h};
constexpr Time thawed = froze + 6s;
constexpr std::string_view switch_on = "06 0000 0001";

TEST(AFreeze, IsAGapOfOverAQuarterSecond) {
  FreezeWatch watch(froze - 250ms);
  watch.note(froze);
  EXPECT_FALSE(watch.is_catching_up(froze));
  EXPECT_EQ(watch.next_tick(), froze + 100ms);
  const Time ended = froze + 250ms + 1ns;
  watch.note(ended);
  EXPECT_EQ(std::pair(watch.began(), watch.ended()), std::pair(froze, ended));
  EXPECT_TRUE(watch.is_catching_up(ended + 100ms - 1ns));
  EXPECT_FALSE(watch.is_catching_up(ended + 100ms));
}

TEST(AFreeze, GoesOnIfTheThreadHasHadNoTimeToCatchUp) {
  for (const Duration ran : {Duration{100ms} - 1ns, Duration{100ms}}) {
    FreezeWatch watch(froze);
    for (const Time now : {thawed, thawed + ran, thawed + 1s}) watch.note(now);
    EXPECT_EQ(watch.began(), ran < 100ms ? froze : thawed + ran);
  }
}

TEST(AFreeze, IsNotTheTimeForWhichAThreadBlocksOnPurpose) {
  FreezeWatch watch(froze);
  watch.allow(6s);
  watch.note(thawed);
  EXPECT_FALSE(watch.is_catching_up(thawed));
}

/// A connection whose frames have all waited through the freeze. The last came 1 s before its end.
struct Thawed {
  explicit Thawed(Framing framing) : intake(framing), open(framing) {}

  std::vector<OpenRequest*> read(const Data& frames) {
    intake.fall_behind(froze);
    intake.append(frames, thawed, thawed - 1s);
    intake.socket_is_empty(thawed);
    std::vector<OpenRequest*> started;
    for (const Time now : {thawed, thawed + RequestStream::rtu_silence}) {
      while (const auto query = intake.next(now)) open.add(*query);
      while (OpenRequest* request = open.start_next(now)) started.push_back(request);
    }
    return started;
  }

  Intake intake;
  OpenRequests open;
};

Data with_id(std::uint16_t id, std::string_view pdu) {
  return data_of(mbap_frame(id, Unit{1}, hex(pdu)));
}

TEST(WritesThatWaitedThroughAFreeze, CountFromItsStartExceptForTheLast) {
  Thawed master(Framing::mbap);
  const auto started = master.read(with_id(1, switch_on) + with_id(2, switch_on));
  ASSERT_EQ(started.size(), 2);
  EXPECT_EQ(started[0]->received, froze);
  EXPECT_EQ(started[1]->received, thawed - 1s);
}

TEST(WritesThatWaitedThroughAFreeze, DoNotTakeTheDateOfTheFrameThatShowsTheirEnd) {
  Thawed master(Framing::rtu);
  EXPECT_EQ(master.read(rtu(1, "41 010203") + rtu(1, "03 0000 0001")).at(0)->received, froze);
}

TEST(WritesThatWaitedThroughAFreeze, AreOneIfTheyAreTheSame) {
  for (const Framing framing : {Framing::mbap, Framing::rtu}) {
    Thawed master(framing);
    const Data frame = framing == Framing::rtu ? rtu(1, switch_on) : with_id(7, switch_on);
    EXPECT_EQ(master.read(frame + frame + frame).size(), 1);
    EXPECT_FALSE(master.open.goes_by_order());
  }
}

TEST(AMasterThatIsKnownToPipeline, LosesNoReplyInAFreeze) {
  Thawed master(Framing::rtu);
  for (int twice = 0; twice < 2; ++twice) {
    OpenRequest* earlier = master.open.add({0, Unit{1}, Pdu(hex(switch_on)), froze - 1s});
    earlier->is_complete = true;
    master.open.start_next(froze - 1s);
  }
  master.open.take_reply(froze);
  const auto started = master.read(rtu(1, switch_on) + rtu(1, switch_on));
  EXPECT_EQ(started.size(), 2);
  EXPECT_TRUE(std::ranges::none_of(started, &OpenRequest::is_dropped));
}

TEST(AWriteOnItsWayToItsLine, CountsFromItsArrivalOnlyAfterAFreeze) {
  const Query write{0, Unit{1}, Pdu(hex(switch_on)), froze};
  EXPECT_EQ(counts_from(write, froze + 250ms), froze + 250ms);
  EXPECT_EQ(counts_from(write, froze + 250ms + 1ns), froze);
  EXPECT_EQ(counts_from({0, Unit{1}, Pdu(hex("03 0000 0001")), froze}, thawed), thawed);
}

}  // namespace
}  // namespace rtugate::test
