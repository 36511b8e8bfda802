#include <gtest/gtest.h>

#include "common/modbus/mbap.hpp"
#include "common/modbus/rtu.hpp"
#include "gateway/masters/departures.hpp"
#include "gateway/masters/open_requests.hpp"
#include "tests/support/scripted_line.hpp"

namespace rtugate::test {
namespace {

using enum Demand::Interest;

constexpr std::string_view a_read = "03 0000 0001";
constexpr std::string_view other_read = "03 0032 0001";
constexpr std::string_view a_write = "06 0000 0001";
constexpr std::string_view other_write = "06 0000 0002";
constexpr Duration a_pause = 100ms + 1ns;

/// A connection whose requests are each answered with their own bytes.
struct Caller {
  explicit Caller(Framing kind = Framing::mbap) : framing(kind) {}

  OpenRequest* ask(Duration after, std::uint16_t id, std::string_view pdu, std::uint8_t unit = 1) {
    now += after;
    OpenRequest* added = open.add({id, Unit{unit}, Pdu(hex(pdu)), now}, limits, target);
    open.start_next(now);
    return added;
  }

  /// The PDUs that reach the master.
  std::vector<Data> answer(const std::vector<OpenRequest*>& requests) {
    for (OpenRequest* request : requests) {
      request->reply = request->query.pdu;
      request->is_complete = true;
    }
    std::vector<Data> replies;
    while (const auto frame = open.take_reply(now)) {
      replies.push_back(
          data_of(framing == Framing::rtu ? rtu_pdu(*frame) : parse_mbap(*frame).pdu));
    }
    return replies;
  }

  /// Opens as many reads as can start.
  std::vector<OpenRequest*> fill() {
    std::vector<OpenRequest*> added;
    for (std::uint16_t id = 100; open.size() < OpenRequests::limit; ++id) {
      added.push_back(ask({}, framing == Framing::rtu ? 0 : id, a_read));
    }
    return added;
  }

  Framing framing;
  Time now{1h};
  TimeLimits limits;
  Target target;
  std::vector<Duration> given_up;
  OpenRequests open{framing, [this](const auto&, Duration waited) { given_up.push_back(waited); }};
};

class AMasterOfEitherFraming : public testing::TestWithParam<Framing> {
 protected:
  Caller master{GetParam()};
};
INSTANTIATE_TEST_SUITE_P(Both, AMasterOfEitherFraming,
                         testing::Values(Framing::mbap, Framing::rtu));

TEST_P(AMasterOfEitherFraming, ThatSendsARequestAgainHasMadeOneAndGetsOneReply) {
  for (const std::string_view pdu : {a_read, a_write}) {
    OpenRequest* first = master.ask({}, 0, pdu);
    EXPECT_EQ(master.ask(a_pause, 0, pdu), nullptr);
    EXPECT_EQ(master.ask(1ms, 0, pdu), nullptr);
    EXPECT_EQ(first->demand->interest, keen);
    EXPECT_EQ(master.answer({first}), std::vector<Data>{hex(pdu)});
  }
  EXPECT_EQ(master.given_up, (std::vector{a_pause, a_pause}));
}

TEST_P(AMasterOfEitherFraming, ThatReusesAnIdGetsOnlyTheNewestReply) {
  OpenRequest* read = master.ask({}, 0, a_read);
  OpenRequest* other_unit = master.ask(a_pause, 0, a_read, 2);
  OpenRequest* write = master.ask(a_pause, 0, a_write);
  OpenRequest* last = master.ask(a_pause, 0, other_read);
  EXPECT_EQ(read->demand->interest, none);
  EXPECT_EQ(other_unit->demand->interest, none);
  EXPECT_EQ(write->demand->interest, keen);
  EXPECT_EQ(master.answer({last}), std::vector<Data>{hex(other_read)});
  EXPECT_TRUE(master.answer({read, other_unit, write}).empty());
  EXPECT_TRUE(master.open.empty());
  EXPECT_EQ(master.given_up.size(), 3);
}

TEST_P(AMasterOfEitherFraming, ThatReturnsToAnEarlierValueHasItWrittenAgain) {
  master.ask({}, 0, a_write);
  master.ask(a_pause, 0, other_write);
  EXPECT_NE(master.ask(a_pause, 0, a_write), nullptr);
}

TEST_P(AMasterOfEitherFraming, MayPipelineBehindARequestThatItHasSentAgain) {
  OpenRequest* first = master.ask({}, 0, a_read);
  master.ask(a_pause, 0, a_read);
  OpenRequest* second = master.ask(100ms, 0, other_read);
  EXPECT_EQ(master.answer({first, second}), (std::vector<Data>{hex(a_read), hex(other_read)}));
}

TEST_P(AMasterOfEitherFraming, GivesUpNoBroadcastThatIsNotAcknowledged) {
  master.target.expects_reply = false;
  master.ask({}, 0, a_write, 0);
  EXPECT_NE(master.ask(a_pause, 0, a_write, 0), nullptr);
  EXPECT_EQ(master.open.master_closed(master.now + 1s), std::nullopt);
  EXPECT_TRUE(master.given_up.empty());
}

TEST_P(AMasterOfEitherFraming, ThatHasMovedOnHearsNothingOfAnUnacknowledgedBroadcast) {
  for (const Duration gap : {Duration{1ms}, a_pause}) {
    master.target.expects_reply = false;
    OpenRequest* broadcast = master.ask({}, 0, a_write, 0);
    master.target.expects_reply = true;
    EXPECT_EQ(master.answer({master.ask(gap, 0, a_read)}), std::vector<Data>{hex(a_read)});
    EXPECT_TRUE(master.answer({broadcast}).empty());
  }
  EXPECT_TRUE(master.given_up.empty());
}

TEST(AMasterThatPipelinesUnderOneId, HasItsRequestsKeptApartFromThenOn) {
  Caller master;
  EXPECT_EQ(master.answer({master.ask({}, 0, a_write), master.ask(100ms, 0, a_write)}).size(), 2);
  const std::vector later{master.ask(1s, 0, a_write), master.ask(1s, 0, a_write),
                          master.ask(1s, 0, a_read), master.ask(1s, 1, a_read)};
  EXPECT_FALSE(later.back()->demand->is_repeat);
  EXPECT_EQ(master.answer(later).size(), 4);
  EXPECT_TRUE(master.given_up.empty());
}

TEST(AnRtuMasterThatPipelines, StillStartsAfreshAfterAPause) {
  Caller master(Framing::rtu);
  EXPECT_EQ(master.answer({master.ask({}, 0, a_read), master.ask(1ms, 0, a_write),
                           master.ask(a_pause, 0, other_read)}),
            std::vector<Data>{hex(other_read)});
}

TEST(AnRtuMasterThatPipelines, LosesNoReplyOfABurstBeyondTheLimit) {
  Caller master(Framing::rtu);
  std::vector<OpenRequest*> burst = master.fill();
  master.answer({burst.front()});
  burst.front() = master.ask(1s, 0, other_read);
  EXPECT_EQ(master.answer(burst).size(), OpenRequests::limit);
}

TEST(AReadUnderANewId, RepeatsTheWaitingOneAndBothAreAnswered) {
  Caller master;
  const std::vector reads{master.ask({}, 1, a_read), master.ask(100ms, 2, a_read),
                          master.ask(1ns, 3, a_read)};
  EXPECT_FALSE(reads[1]->demand->is_repeat);
  EXPECT_TRUE(reads[2]->demand->is_repeat);
  EXPECT_EQ(reads[0]->demand->interest, keen);
  EXPECT_EQ(master.answer(reads).size(), 3);
  EXPECT_EQ(master.given_up, std::vector{a_pause});
}

TEST(AReadUnderANewId, IsNoRepeatAcrossAWriteOrAReply) {
  Caller master;
  master.ask({}, 1, a_read);
  master.ask({}, 2, a_write);
  EXPECT_FALSE(master.ask(1s, 3, a_read)->demand->is_repeat);
  master.answer({master.ask(1ms, 4, a_read, 2)});
  EXPECT_FALSE(master.ask(1s, 5, a_read)->demand->is_repeat);
}

TEST(ARequestUnderANewId, IsNoRepeatUnlessItsFunctionIsOneToFour) {
  for (const std::string_view pdu : {"18 0000", "06 0000 0001", "17 0000 0001 0000 0001 02 0000"}) {
    Caller master;
    master.ask({}, 1, pdu);
    EXPECT_FALSE(master.ask(1s, 2, pdu)->demand->is_repeat) << pdu;
  }
}

TEST(AClose, MakesFaintEachReadThatIsOlderThan50Ms) {
  Caller master;
  const std::vector asked{master.ask({}, 1, a_write), master.ask(1s, 2, a_read),
                          master.ask(1ns, 3, other_read)};
  EXPECT_EQ(master.open.master_closed(master.now + 50ms), 1s + 50ms + 1ns);
  EXPECT_EQ(master.open.master_closed(master.now + 1s), std::nullopt);
  EXPECT_EQ(asked[0]->demand->interest, keen);
  EXPECT_EQ(asked[1]->demand->interest, faint);
  EXPECT_EQ(asked[2]->demand->interest, keen);
  EXPECT_EQ(master.given_up.size(), 2);
  EXPECT_EQ(master.answer(asked).size(), 3);
}

TEST(AClose, AlsoJudgesReadsThatWereHeldBack) {
  Caller master;
  master.open.master_closed(master.now + 1s);
  EXPECT_EQ(master.ask({}, 1, a_read)->demand->interest, faint);
  EXPECT_EQ(master.ask(1s, 2, other_read)->demand->interest, keen);
}

TEST(AReset, EndsAllInterestInReadsAndStillMergesAWriteSentAgain) {
  Caller master;
  OpenRequest* read = master.ask({}, 1, a_read);
  master.ask({}, 2, a_write);
  master.open.master_closed(master.now + 1s);
  master.open.master_gone();
  EXPECT_EQ(read->demand->interest, none);
  EXPECT_EQ(master.ask({}, 3, other_read)->demand->interest, none);
  EXPECT_EQ(master.ask(a_pause, 2, a_write), nullptr);
}

TEST(ADemand, CountsItsTimesFromTheArrival) {
  Caller master;
  const Demand& open_ended = *master.ask({}, 1, a_read)->demand;
  EXPECT_EQ(open_ended.answer_by, never);
  EXPECT_EQ(open_ended.master_leaves_at, never);
  const Query query{2, Unit{1}, Pdu(hex(a_read)), master.now};
  const Demand& bounded = *master.open.add(query, {150ms, 1s})->demand;
  EXPECT_EQ(bounded.answer_by, master.now + 150ms);
  EXPECT_EQ(bounded.master_leaves_at, master.now + 1s);
}

TEST(ARequest, CountsAsReceivedAtItsArrivalOnlyIfItIsAWriteThatWaitedForRoom) {
  Caller master;
  const std::vector<OpenRequest*> burst = master.fill();
  const Time start = master.now;
  const Time room = master.now += 2s;
  master.answer(burst);
  const auto received = [&](std::uint16_t id, std::string_view pdu, Time arrived) {
    master.open.add({id, Unit{1}, Pdu(hex(pdu)), arrived});
    return master.open.start_next(room + 1ms)->received;
  };
  EXPECT_EQ(received(1, a_read, start), room + 1ms);
  EXPECT_EQ(received(2, a_write, start), start);
  EXPECT_EQ(received(3, a_write, room), room + 1ms);
}

TEST(AHeldBackWrite, IsNotOvertakenByItsOwnMastersEarlierOne) {
  Caller master;
  const Query write{1, Unit{1}, Pdu(hex(a_write)), master.now};
  master.open.add(write);
  OpenRequest* first = master.open.start_next(master.now + 1ms);
  const Time received = first->received;
  master.fill();
  master.now += 1s;
  master.answer({first});
  master.open.add(write);
  EXPECT_EQ(master.open.start_next(master.now)->received, received);
}

TEST(AHeldBackRequest, ReplacesAnOlderOneAtOnceAndStartsWhenThereIsRoom) {
  Caller master;
  const std::vector<OpenRequest*> burst = master.fill();
  OpenRequest* held = master.ask(a_pause, 100, other_read);
  EXPECT_EQ(master.ask(a_pause, 100, other_read), nullptr);
  EXPECT_EQ(master.open.start_next(master.now), nullptr);
  EXPECT_TRUE(master.answer({burst.front()}).empty());
  EXPECT_EQ(master.open.start_next(master.now), held);
}

TEST(AHeldBackRequest, DoesNotMakeAMasterThatTakesNoRepliesBusy) {
  Caller master;
  for (OpenRequest* request : master.fill()) request->is_complete = true;
  master.ask({}, 1, a_read);
  EXPECT_FALSE(master.open.is_busy());
}

TEST(AnRtuMasterThatPipelines, MakesNoBurstOfTheRequestsThatItHasGivenUp) {
  Caller master(Framing::rtu);
  master.ask({}, 0, a_read);
  master.ask({}, 0, a_read);
  while (master.open.size() < OpenRequests::limit) master.ask(a_pause, 0, a_read);
  const OpenRequest* previous = master.ask(a_pause, 0, a_read);
  master.ask(a_pause, 0, other_read);
  EXPECT_TRUE(previous->is_dropped);
}

IpAddress host(std::size_t index) {
  return {{static_cast<std::uint8_t>(index >> 8), static_cast<std::uint8_t>(index)}};
}

TEST(Departures, TellTheLongerOfTheLastTwoWaitsOfAnAddressForAMinute) {
  Departures departures;
  const Time connected{2s};
  departures.note(host(1), 5s, Time{});
  departures.note(host(1), 1s, Time{1s});
  departures.note(host(1), 60ms, Time{3s});
  EXPECT_EQ(departures.leaves_after(host(1), connected, Time{63s - 1ns}), 1s);
  EXPECT_EQ(departures.leaves_after(host(1), connected, Time{63s}), std::nullopt);
  EXPECT_EQ(departures.leaves_after(host(2), connected, Time{3s}), std::nullopt);
}

TEST(Departures, TellNothingFromOneCloseInAMinute) {
  Departures departures;
  for (const Time now : {Time{}, Time{60s}, Time{120s}}) {
    departures.note(host(1), 60ms, now);
    EXPECT_EQ(departures.leaves_after(host(1), now, now), std::nullopt);
  }
}

TEST(Departures, TellNothingOfAConnectionThatWasThereBefore) {
  Departures departures;
  for (const Time now : {Time{1s}, Time{2s}, Time{3s}}) departures.note(host(1), 60ms, now);
  EXPECT_EQ(departures.leaves_after(host(1), Time{2s - 1ns}, Time{3s}), std::nullopt);
  EXPECT_EQ(departures.leaves_after(host(1), Time{2s}, Time{3s}), 60ms);
}

TEST(Departures, ForgetTheOldestWhenFull) {
  Departures departures;
  Time now;
  for (std::size_t index = Departures::limit + 1; index > 0; --index) {
    for (int twice = 0; twice < 2; ++twice) departures.note(host(index), 1s, now += 1ms);
  }
  EXPECT_EQ(departures.leaves_after(host(Departures::limit + 1), now, now), std::nullopt);
  EXPECT_EQ(departures.leaves_after(host(Departures::limit), now, now), 1s);
}

}  // namespace
}  // namespace rtugate::test
