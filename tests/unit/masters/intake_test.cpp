#include "gateway/masters/intake.hpp"

#include <gtest/gtest.h>

#include "tests/support/scripted_line.hpp"

namespace rtugate::test {
namespace {

constexpr Time opened{1h};

Data mbap_read() { return hex("0001 0000 0006 01 03 0000 0001"); }

/// When the requests came that can be taken `at` a time after `opened`.
std::vector<Duration> arrivals(Intake& intake, Duration at) {
  std::vector<Duration> all;
  while (const auto query = intake.next(opened + at)) all.push_back(query->arrived - opened);
  return all;
}

/// Leaves it without room, and with the first three bytes of one more request.
void fill(Intake& intake, const Data& request) {
  for (std::size_t chunk = 1; chunk < Intake::max_chunks; ++chunk) intake.append(request, opened);
  intake.append(Bytes(request).first(3), opened);
}

TEST(HeldBackRequests, KeepTheTimesOfTheirLastBytes) {
  Intake intake(Framing::mbap);
  const Data two = mbap_read() + mbap_read();
  intake.append(Bytes(two).first(15), opened + 1s);
  intake.append(Bytes(two).subspan(15), opened + 2s);
  intake.append(two, opened + 3s);
  intake.end();
  EXPECT_EQ(arrivals(intake, 1min), (std::vector<Duration>{1s, 2s, 3s, 3s}));
  EXPECT_EQ(intake.failure(), "");
}

TEST(HeldBackRequests, KeepTheSilenceThatEndsAnRtuFrame) {
  Intake intake(Framing::rtu);
  intake.append(rtu(1, "41 010203"), opened);
  intake.append(rtu(1, "03 0000 0001"), opened + 25ms);
  EXPECT_EQ(arrivals(intake, 5s), (std::vector<Duration>{0ms, 25ms}));
}

TEST(BytesLeftInTheSocket, CountFromWhenItWasLastEmpty) {
  Intake intake(Framing::mbap);
  while (intake.has_room()) intake.append(mbap_read(), opened);
  intake.socket_is_empty(opened + 1s);
  EXPECT_EQ(arrivals(intake, 2s).size(), Intake::max_chunks);
  intake.append(mbap_read(), opened + 2s);
  intake.append(mbap_read(), opened + 3s);
  intake.socket_is_empty(opened + 3s);
  intake.append(mbap_read(), opened + 4s);
  EXPECT_EQ(arrivals(intake, 5s), (std::vector<Duration>{1s, 1s, 4s}));
}

TEST(BytesLeftInTheSocket, CountFromTheMarkBeforeThem) {
  Intake intake(Framing::mbap);
  while (intake.has_room()) intake.append(mbap_read(), opened);
  intake.mark(24, opened + 2s);
  arrivals(intake, 4s);
  for (std::uint64_t taken = 0; taken <= 48; taken += 12) {
    intake.has_read_up_to(taken);
    if (!intake.has_mark()) intake.mark(37, opened + 3s);
    intake.append(mbap_read(), opened + 4s);
  }
  EXPECT_EQ(arrivals(intake, 5s), (std::vector<Duration>{0s, 0s, 2s, 2s, 3s}));
}

TEST(BytesLeftInTheSocket, NeverSeemNewerAndAtMostTwiceAsOldInASocketThatIsNeverEmpty) {
  constexpr int window = 300;  // one byte comes at each step, and waits for so many steps
  const auto time_of = [](int step) { return opened + step * 10ms; };
  Intake intake(Framing::mbap);
  intake.fall_behind(opened);
  for (int step = window; step < 20 * window; ++step) {
    intake.has_read_up_to(static_cast<std::uint64_t>(step - window));
    if (!intake.has_mark()) intake.mark(static_cast<std::uint64_t>(step), time_of(step));
    ASSERT_LE(intake.arrival(time_of(step)), time_of(step - window));
    ASSERT_GE(intake.arrival(time_of(step)), time_of(step - 2 * window));
  }
}

TEST(BytesLeftInTheSocket, AreNoPauseOfTheMasters) {
  for (const Framing framing : {Framing::mbap, Framing::rtu}) {
    Intake intake(framing);
    const Data request = framing == Framing::rtu ? rtu(1, "03 0000 0001") : mbap_read();
    fill(intake, request);
    arrivals(intake, 1s);
    EXPECT_TRUE(arrivals(intake, 20s).empty());
    intake.append(Bytes(request).subspan(3, 2), opened + 40s);
    intake.append(Bytes(request).subspan(5), opened + 60s);
    EXPECT_EQ(arrivals(intake, 80s), std::vector<Duration>{0s});
    EXPECT_EQ(intake.failure(), "");
    EXPECT_EQ(intake.take_remark(), "");
  }
}

TEST(AHalfSentRequest, HasItsTenSecondsFromWhenTheSocketIsEmpty) {
  Intake intake(Framing::mbap);
  fill(intake, mbap_read());
  arrivals(intake, 20s);
  intake.socket_is_empty(opened + 20s);
  EXPECT_EQ(intake.deadline(), opened + 30s);
  arrivals(intake, 30s);
  EXPECT_EQ(intake.failure(), "it sent only part of a request");
}

}  // namespace
}  // namespace rtugate::test
