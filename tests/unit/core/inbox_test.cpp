#include "gateway/line/inbox.hpp"

#include "tests/unit/core/line_fixture.hpp"

namespace rtugate::test {
namespace {

Request arriving_at(Time at) {
  return {make_master(1), Unit{1}, Address{1}, false, Pdu{7}, at, Completion([](const Result&) {})};
}

TEST(ALinesThread, IsWokenForARequestUnlessItIsAboutToWake) {
  Inbox inbox;
  const Time gap_ends{1h};
  ASSERT_TRUE(inbox.sleep_until(gap_ends));
  EXPECT_TRUE(inbox.put(arriving_at(gap_ends - 2500us - 1ns)));
  EXPECT_FALSE(inbox.put(arriving_at(gap_ends - 2500us)));
  EXPECT_EQ(inbox.take().size(), 2U);
  EXPECT_TRUE(inbox.put(arriving_at(gap_ends)));  // it has promised nothing since
  EXPECT_FALSE(inbox.sleep_until(never));
}

TEST(ALinesThread, TakesAFloodInPortionsAndInOrder) {
  Inbox inbox;
  for (int second = 0; second < 5; ++second) inbox.put(arriving_at(Time{1s * second}));
  EXPECT_EQ(inbox.take(3).back().received, Time{2s});
  EXPECT_FALSE(inbox.sleep_until(never));
  EXPECT_EQ(inbox.take(3).size(), 2U);
}

}  // namespace
}  // namespace rtugate::test
