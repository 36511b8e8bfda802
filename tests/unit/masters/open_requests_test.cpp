#include "gateway/masters/open_requests.hpp"

#include <gtest/gtest.h>

#include "tests/support/scripted_line.hpp"

namespace rtugate::test {
namespace {

/// The units whose replies leave, when the second request ends before the first.
std::vector<int> replies_after(Framing framing, Duration between_requests) {
  OpenRequests open(framing);
  const Pdu read(hex("03 0000 0001"));
  const std::uint16_t id = framing == Framing::rtu ? 0 : 1;
  OpenRequest& first = *open.add({0, Unit{1}, read, Time{}});
  OpenRequest& second = *open.add({id, Unit{2}, read, Time{} + between_requests});
  EXPECT_EQ(open.start_next({}), &first);
  EXPECT_EQ(open.start_next({}), &second);
  std::vector<int> units;
  for (OpenRequest* request : {&second, &first}) {
    request->reply = Pdu(hex("03 02 0000"));
    request->is_complete = true;
    while (const auto reply = open.take_reply({})) {
      units.push_back((*reply)[framing == Framing::rtu ? 0 : 6]);
    }
  }
  EXPECT_TRUE(open.empty());
  return units;
}

TEST(Replies, OvertakeAnotherUnitsWhereTheyHaveTransactionIds) {
  EXPECT_EQ(replies_after(Framing::mbap, 1s), (std::vector{2, 1}));
}

TEST(Replies, KeepTheOrderOfAWholeRtuConnection) {
  EXPECT_EQ(replies_after(Framing::rtu, 100ms), (std::vector{1, 2}));
}

TEST(Replies, AreDroppedOnceAnRtuMasterHasGivenThemUp) {
  EXPECT_EQ(replies_after(Framing::rtu, 100ms + 1ns), std::vector{2});
}

}  // namespace
}  // namespace rtugate::test
