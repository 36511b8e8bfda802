// After a timeout, a request whose reply cannot be confused brings a device back in step.
#include <gmock/gmock.h>

#include <random>

#include "tests/unit/core/plant.hpp"

namespace rtugate::test {
namespace {

using Loopback = sim::Quirks::Loopback;
using testing::ElementsAre;

/// The PDUs that have gone out since the last call, each loopback without its number.
std::vector<std::string> take_sent(Plant& plant) {
  std::vector<std::string> pdus;
  for (const Written& out : std::exchange(plant.written, {})) {
    const Bytes pdu = rtu_pdu(out.frame);
    pdus.push_back(is_loopback(pdu) ? "loopback" : to_hex(pdu));
  }
  return pdus;
}

void answer_loopback(Plant& plant, Loopback how) {
  plant.devices[0].quirks.loopback = how;
  plant.ignores = [how](Bytes pdu) { return how == Loopback::ignored && is_loopback(pdu); };
}

TEST(AMarker, GoesAsTheManualShows) {
  Plant plant;
  plant.lose_a_reply(read_of(0));
  plant.time_of(read_of(1));
  plant.time_of(read_of(2));
  std::vector<int> times;
  for (auto out = plant.written.end() - 4; out != plant.written.end(); ++out) {
    times.push_back(static_cast<int>((out->at - plant.written.end()[-4].at) / 1ms));
  }
  EXPECT_EQ(times, (std::vector{0, 515, 566, 594}));
}

TEST(AMarker, IsAnsweredByACopyOrAnExceptionAndTheRequestGoesOnce) {
  for (const Loopback how : {Loopback::echoed, Loopback::refused}) {
    for (const char* next : {"03 00 00 00 01", "03 00 01 00 01"}) {
      Plant plant;
      answer_loopback(plant, how);
      plant.lose_a_reply(read_of(0));
      take_sent(plant);
      plant.time_of(next);
      plant.time_of(read_of(2));
      EXPECT_THAT(take_sent(plant), ElementsAre("loopback", next, "03 00 02 00 01"));
    }
  }
}

TEST(AMarker, DoesNotGoWhereNothingCouldBeConfused) {
  Plant plant;
  plant.lose_a_reply(read_of(0));
  plant.run_for(10s);
  take_sent(plant);
  plant.time_of(read_of(1));
  for (int place = 0; place < 2; ++place) plant.await(plant.ask(9, read_of(place)));
  EXPECT_THAT(take_sent(plant), testing::Not(testing::Contains("loopback")));
}

TEST(AMarker, IsOffWhereReadsAreNotAskedAgainUnlessItIsTurnedOn) {
  for (const std::optional<bool> key : {std::optional<bool>(), {false}, {true}}) {
    LineSettings settings = slow_line_without_retries();
    settings.defaults.markers = key;
    Plant plant(settings);
    plant.lose_a_reply(read_of(0));
    take_sent(plant);
    EXPECT_EQ(plant.time_of(read_of(1)) < 100ms, key == true);
    EXPECT_EQ(take_sent(plant).size(), key == true ? 2U : 1U);
  }
}

TEST(AMarker, LetsNoLateAcknowledgementConfirmAnEqualWrite) {
  for (const bool is_deaf : {false, true}) {
    for (const bool is_known : {false, true}) {
      for (Duration late = 520ms; late < 10s; late += 230ms) {
        Plant plant;
        plant.is_deaf_while_working = is_deaf;
        if (is_known) plant.time_of(read_of(0));
        plant.next_delays = {late};
        plant.await(plant.ask(1, "10 0005 0001 02 0001"));
        plant.devices[0].size = 1;
        for (int write = 0; write < 6; ++write) {
          EXPECT_NE(plant.await(plant.ask(1, "10 0005 0001 02 0002")).outcome, Outcome::ok)
              << in_seconds(late);
        }
        plant.run_for(late);
        EXPECT_EQ(plant.await(plant.ask(1, "10 0005 0001 02 0002")).pdu, hex("90 02"));
      }
    }
  }
}

TEST(AMarker, LetsAnEqualWriteGoAtOnceAfterALostAcknowledgement) {
  Plant plant;
  plant.time_of("06 0000 0001");
  plant.next_delays = {lost};
  plant.await(plant.ask(1, "06 0000 0001"));
  take_sent(plant);
  EXPECT_LT(plant.time_of("06 0000 0001"), 100ms);
  EXPECT_THAT(take_sent(plant), ElementsAre("loopback", "06 00 00 00 01"));
}

TEST(AMarker, ThatMeetsSilenceKeepsNoWriteFromGoingOut) {
  Plant plant;
  plant.time_of(read_of(0));
  plant.delay = always(lost);
  for (int write = 0; write < 5; ++write) {
    EXPECT_EQ(plant.await(plant.ask(1, "06 0000 0001")).outcome, Outcome::timeout);
  }
  EXPECT_EQ(std::ranges::count(take_sent(plant), "06 00 00 00 01"), 5);
}

TEST(AMarker, IsNoReadWhereTheLoopbackIsOnlyLate) {
  Plant plant;
  plant.lose_a_reply("03 0000 0002");
  plant.time_of("03 0000 0002");
  plant.next_delays = {1500ms};
  plant.await(plant.ask(1, "03 0000 0002"));
  take_sent(plant);
  plant.time_of("03 0000 0002");
  EXPECT_THAT(take_sent(plant), testing::Each(testing::AnyOf("loopback", "03 00 00 00 02")));
}

TEST(AMarker, LetsTheFirstWriteAfterAPowerCutBeAcknowledged) {
  Plant plant;
  plant.time_of(read_of(0));
  plant.delay = always(lost);
  for (int write = 0; write < 3; ++write, plant.run_for(3s))
    plant.await(plant.ask(1, "06 0000 0001"));
  plant.delay = always(prompt);
  plant.time_of("06 0000 0001");
}

TEST(AMarker, IsNotGivenUpForPowerCuts) {
  Plant plant;
  for (int cut = 0; cut < 5; ++cut) {
    plant.delay = always(prompt);
    plant.time_of(read_of(0));
    plant.delay = always(lost);
    for (int read = 0; read < 2; ++read) plant.await(plant.ask(1, read_of(0)));
    plant.run_for(11s);
  }
  plant.delay = always(prompt);
  plant.lose_a_reply(read_of(0));
  take_sent(plant);
  plant.time_of(read_of(10));
  EXPECT_THAT(take_sent(plant), ElementsAre("loopback", "03 00 0A 00 01"));
}

TEST(AMarker, OutlastsAShortWindow) {
  LineSettings settings = slow_line();
  settings.defaults.late_reply_window = 100ms;
  Plant plant(settings);
  plant.is_deaf_while_working = true;
  plant.time_of(read_of(0));
  plant.next_delays = {8s};
  int served = 0;
  for (int place = 0; place < 40; ++place, plant.run_for(10ms)) {
    served += plant.is_right(plant.ask(1, read_of(place)), read_of(place)) ? 1 : 0;
  }
  EXPECT_GT(served, 20);
}

TEST(AMarker, KeepsTheInterval) {
  LineSettings settings = slow_line();
  settings.defaults.min_interval = 700ms;
  Plant plant(settings);
  plant.lose_a_reply(read_of(0));
  plant.time_of(read_of(1));
  for (auto out = plant.written.end() - 2; out != plant.written.end(); ++out) {
    EXPECT_EQ(out->at - out[-1].at, 700ms);
  }
}

TEST(AMarker, LeavesADeviceThatNeedsARestSomeValues) {
  for (const Duration rest : {15ms, 200ms}) {
    Plant plant;
    for (int place = 0; place < 3; ++place) plant.time_of(read_of(place));
    plant.delay = [&, replied = long_ago](int, Bytes) mutable {
      if (plant.now < replied + rest) return lost;
      replied = plant.now + 26ms;
      return prompt;
    };
    int served = 0;
    for (int poll = 0; poll < 60; ++poll, plant.run_for(1ms)) {
      served += plant.is_right(plant.ask(1, read_of(poll % 3)), read_of(poll % 3)) ? 1 : 0;
    }
    EXPECT_GE(served, rest == 15ms ? 30 : 20) << in_milliseconds(rest);
  }
}

/// The marker that a device which ignores the loopback gets after it has answered these reads, and
/// then lost the first. Registers from 100 on have 32 bits.
std::string read_marker_after(const std::vector<const char*>& reads) {
  Plant plant;
  plant.devices[0].wide_from = 100;
  answer_loopback(plant, Loopback::ignored);
  for (const char* read : reads) plant.time_of(read);
  plant.lose_a_reply(reads[0]);
  take_sent(plant);
  EXPECT_LT(plant.time_of(reads[0]), 250ms) << "finding it costs no full timeout";
  const auto sent = take_sent(plant);
  EXPECT_EQ(sent.front(), "loopback");
  return sent[1] == to_hex(hex(reads[0])) ? "none" : sent[1];
}

TEST(AReadMarker, IsAReadThatMastersMakeOrTwoOfThemOrAPartOfOne) {
  EXPECT_EQ(read_marker_after({"03 0000 0002", "03 0002 0002", "03 0010 0005"}), "03 00 10 00 05");
  EXPECT_EQ(read_marker_after({"03 0000 0002", "04 0010 0002"}), "04 00 10 00 02");
  EXPECT_EQ(read_marker_after({"03 0000 0002", "03 0002 0002"}), "03 00 00 00 04");
  EXPECT_EQ(read_marker_after({"03 0000 0006"}), "03 00 00 00 02");
  EXPECT_EQ(read_marker_after({"01 0000 0010"}), "01 00 00 00 02");
  EXPECT_EQ(read_marker_after({"03 0000 0001", "03 0002 0001"}), "none");
}

TEST(AReadMarker, GoesByTheWidthOfItsRegisters) {
  EXPECT_EQ(read_marker_after({"03 0000 0002", "03 0070 0001"}), "03 00 00 00 01");
  EXPECT_EQ(read_marker_after({"03 0070 0002"}), "03 00 70 00 01");
}

TEST(AReadMarker, ThatHasBeenAnsweredGoesFirstFromThenOn) {
  Plant plant;
  answer_loopback(plant, Loopback::ignored);
  for (int loss = 0; loss < 2; ++loss) {
    plant.lose_a_reply("03 0000 0002");
    take_sent(plant);
    plant.time_of("03 0000 0002");
  }
  EXPECT_THAT(take_sent(plant), ElementsAre("03 00 00 00 01", "03 00 00 00 02"));
}

TEST(AMarker, IsGivenUpWhenItsDeviceIsReplacedByOneThatIgnoresIt) {
  Plant plant;
  plant.lose_a_reply(read_of(0));
  plant.time_of(read_of(0));
  plant.ignores = [](Bytes pdu) { return is_loopback(pdu); };
  plant.lose_a_reply(read_of(0));
  for (int poll = 0; poll < 20; ++poll) plant.time_of(read_of(poll % 2 * 10));
  take_sent(plant);
  plant.time_of(read_of(20));
  EXPECT_EQ(take_sent(plant).size(), 1U);
}

/// The device has answered a read, and owes the reply to a second.
void owe_a_reply(ScriptedLine& bus, bool echoes) {
  bus.ask(1, read_of(0));
  bus.hear(30ms, (echoes ? bus.written.back().frame : Data{}) + rtu(1, "03 02 0001"));
  bus.run_for(1s);
  const auto& unanswered = bus.ask(1, read_of(0));
  if (echoes) bus.hear(9ms, bus.written.back().frame);
  bus.await(unanswered);
}

TEST(AnEchoOfTheLoopback, IsNoReplyHoweverLateItComes) {
  for (const Duration stall : {9ms, 300ms}) {
    ScriptedLine bus(slow_line());
    owe_a_reply(bus, true);
    const auto& next = bus.ask(1, read_of(1));
    bus.run_for(stall);
    ASSERT_EQ(bus.written[2].frame[1], 8);
    bus.hear(0ms, bus.written[2].frame);
    bus.run_for(100ms);
    bus.hear(0ms, bus.written.back().frame + rtu(1, "03 02 0BAD"));
    EXPECT_EQ(next.outcome, std::nullopt);
  }
}

TEST(AnEchoOfTheLoopback, IsNoReplyThoughTheSettingDeniesIt) {
  LineSettings settings = slow_line();
  settings.echo = Echo::no;
  ScriptedLine bus(settings);
  owe_a_reply(bus, true);
  bus.on_written = [&](const auto& out) { bus.arrive(9ms, out.frame); };
  const auto& next = bus.ask(1, read_of(1));
  bus.hear(400ms, rtu(1, "03 02 0BAD"));
  EXPECT_EQ(next.outcome, std::nullopt);
}

TEST(TheLoopback, IsNotSentUntilItIsKnownWhetherTheAdapterEchoes) {
  ScriptedLine bus(slow_line());
  owe_a_reply(bus, false);
  bus.line.port_down("unplugged", bus.now);
  bus.line.port_opened(bus.now);
  bus.ask(1, read_of(1));
  bus.run_for(100ms);
  EXPECT_EQ(bus.written.back().frame, rtu(1, read_of(1)));
  EXPECT_EQ(bus.written.size(), 3U);
}

TEST(ALossyDevice, LosesLittleMoreThanItsTimeouts) {
  for (const Loopback how : {Loopback::echoed, Loopback::refused, Loopback::ignored}) {
    Plant plant;
    answer_loopback(plant, how);
    for (int place = 0; place < 20; ++place) plant.time_of(read_of(place));
    plant.delay = [dice = std::mt19937(1)](int, Bytes) mutable {
      const Duration work = 100ms + 1ms * (dice() % 300);
      return dice() % 10 == 0 ? lost : Delay(work);
    };
    int served = 0;
    int poll = 0;
    for (const Time end = plant.now + 400s; plant.now < end; plant.run_for(1ms)) {
      const std::string read = read_of(poll++ % 20);
      served += plant.is_right(plant.ask(1, read), read) ? 1 : 0;
    }
    EXPECT_GE(served, 1000) << "without losses, about 1490";
  }
}

TEST(ALineThatStops, KeepsItsPortUntilWhatIsOwedHasComeOrItsWindowHasEnded) {
  for (const Delay reply : {Delay(900ms), lost}) {
    Plant plant;
    plant.time_of(read_of(0));
    plant.next_delays = {reply};
    plant.await(plant.ask(1, read_of(0)));
    plant.line.stop(plant.now);
    EXPECT_EQ(plant.line.stops_at(), plant.now + 1500ms);
    plant.run_for(500ms);
    EXPECT_EQ(plant.line.stops_at() <= plant.now, reply.has_value());
  }
}

TEST(APortWithANewName, OwesWhatTheOldOneDid) {
  ScriptedLine bus(slow_line());
  owe_a_reply(bus, false);
  bus.line.port_reopening(bus.now);
  PortDevices renamed;
  renamed.inherit_owed(bus.line.exchange_devices({}));
  bus.line.exchange_devices(std::move(renamed));
  bus.line.port_opened(bus.now);
  const auto& next = bus.ask(1, read_of(1));
  bus.hear(100ms, rtu(1, "03 02 0BAD"));
  bus.hear(30ms, rtu(1, "03 02 1234"));
  EXPECT_EQ(next.pdu, hex("03 02 1234"));
}

}  // namespace
}  // namespace rtugate::test
