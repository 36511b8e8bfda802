#include "tests/unit/core/plant.hpp"

namespace rtugate::test {
namespace {

TEST(ReadsThatALiveDeviceNeverAnswers, TakeUnderATenthOfTheLineAndAreFoundAgain) {
  for (const int silent_reads : {1, 4}) {
    Plant plant;
    plant.delay = [](int, Bytes pdu) { return pdu[2] > 0 ? lost : prompt; };
    int answered = 0;
    const auto poll_for = [&](Duration duration) {
      plant.written.clear();
      for (const Time end = plant.now + duration; plant.now < end; plant.run_for(100ms)) {
        ASSERT_TRUE(plant.is_right(plant.ask(1, read_of(0)), read_of(0)));
        answered = 0;
        for (int block = 1; block <= silent_reads; ++block) {
          answered += plant.is_right(plant.ask(1, read_of(block)), read_of(block));
        }
      }
    };
    poll_for(20s);
    poll_for(1min);
    const auto is_silent = [](const Written& out) { return out.frame[3] > 0; };
    EXPECT_LE(std::ranges::count_if(plant.written, is_silent) * 513ms, 6s);
    plant.delay = always(prompt);
    poll_for(10s);
    EXPECT_EQ(answered, silent_reads);
  }
}

TEST(ReadsThatALiveDeviceNeverAnswers, CostItsOtherReadsLittleWhereThoseWaitForTheWindow) {
  LineSettings settings = slow_line_without_retries();
  settings.defaults.response_timeout = 60ms;
  Plant plant(settings);
  plant.delay = [](int, Bytes pdu) { return pdu[2] > 0 ? lost : prompt; };
  std::vector<Plant::Poller> pollers{{make_master(2), 1, hex(read_of(0))},
                                     {make_master(3), 1, hex(read_of(1))}};
  plant.poll(pollers, 20s);
  pollers[0].answered = 0;
  plant.poll(pollers, 1min);
  EXPECT_GT(pollers[0].answered * 28500us, 53s);
}

TEST(ReadsThatALiveDeviceNeverAnswers, AreRefusedAfterThreeTriesAndProbedOnceForEachRefusal) {
  Plant plant;
  plant.delay = [](int, Bytes pdu) { return pdu[0] == 3 && pdu[2] > 0 ? lost : prompt; };
  for (int cycle = 0; cycle < 8; ++cycle) {
    EXPECT_EQ(plant.await(plant.ask(1, read_of(1))).outcome,
              cycle < 3 ? Outcome::timeout : Outcome::offline);
    EXPECT_TRUE(plant.is_right(plant.ask(1, read_of(0)), read_of(0)));
    plant.run_for(1min);
    EXPECT_EQ(std::ranges::count(plant.written, rtu(1, read_of(1)), &Written::frame), cycle + 1);
    EXPECT_EQ(plant.record->devices[Address{1}], DeviceState::up);
  }
}

TEST(ReadsThatALiveDeviceNeverAnswers, DoNotMakeItOffline) {
  LineSettings with_retries = slow_line();
  with_retries.defaults.timeout_retries = 3;
  for (const LineSettings& settings : {slow_line(), slow_line_without_markers(), with_retries}) {
    Plant plant(settings);
    plant.delay = [](int, Bytes pdu) { return pdu[2] > 0 ? lost : prompt; };
    for (int cycle = 0; cycle < 30; ++cycle, plant.run_for(5s)) {
      plant.time_of(read_of(0));
      for (const char* ignored : {"01 0001 0001", "02 0001 0001", "03 0001 0001", "04 0001 0001"}) {
        plant.await(plant.ask(1, ignored));
        EXPECT_NE(plant.record->devices[Address{1}], DeviceState::offline);
      }
    }
  }
}

/// Whether a read that has met silence three times is answered within 15 minutes of polling. Of the
/// cycle's other reads, the device answers only that of block 0.
bool is_found_again(const std::string& back, const std::vector<std::string>& cycle,
                    const LineSettings& settings, Duration pause) {
  Plant plant(settings);
  plant.delay = [&, silences = 3](int, Bytes pdu) mutable {
    const bool is_silent = same_bytes(pdu, hex(back)) ? silences-- > 0 : pdu[2] > 0;
    return is_silent ? lost : prompt;
  };
  for (const Time end = plant.now + 15min; plant.now < end; plant.run_for(pause)) {
    for (const std::string& read : cycle) {
      if (plant.is_right(plant.ask(1, read), read) && read == back) return true;
    }
  }
  return false;
}

TEST(ReadsThatALiveDeviceNeverAnswers, DoNotKeepAnotherFromBeingFoundAgain) {
  // The second cannot be asked again, so its probes cost more.
  for (const std::string& back : {read_of(9), std::string("2B 0E 01 00")}) {
    for (const LineSettings& settings : {slow_line(), slow_line_without_retries()}) {
      for (const Duration pause : {1s, 10s, 60s}) {
        SCOPED_TRACE(testing::Message() << back << ", " << in_seconds(pause) << " s, retries "
                                        << settings.defaults.error_retries);
        EXPECT_TRUE(is_found_again(back, {read_of(0), back, read_of(1)}, settings, pause));
        EXPECT_TRUE(is_found_again(back, {read_of(0), read_of(1), back}, settings, pause));
        EXPECT_TRUE(
            is_found_again(back, {read_of(0), read_of(1), read_of(2), back}, settings, pause));
      }
    }
  }
}

TEST(ReadsThatALiveDeviceNeverAnswers, GiveWayToAReadThatTheirProbesKeepOut) {
  // Either way, the read behind a probe would have to wait for longer than the queue allows.
  LineSettings long_window = slow_line_without_retries();
  long_window.defaults.late_reply_window = 3s;
  for (const auto& [settings, work] : {std::pair{slow_line(), 1500ms}, {long_window, 10ms}}) {
    for (const int outage : {0, 3}) {
      Plant plant(settings);
      plant.delay = [took = Delay(work), silences = outage](int, Bytes pdu) mutable {
        return pdu[2] == 1 || (pdu[2] == 2 && silences-- > 0) ? lost : took;
      };
      for (const int block : {0, 0, 0, 0, 1, 0, 2, 0, 1, 0, 2, 0, 1, 0, 2, 0}) {
        plant.await(plant.ask(1, read_of(block)));
        plant.run_for(20s);
      }
      int answered = 0;
      for (int cycle = 0; cycle < 20; ++cycle) {
        plant.run_for(5min);
        EXPECT_TRUE(plant.is_right(plant.ask(1, read_of(0)), read_of(0)));
        plant.await(plant.ask(1, read_of(1)));
        answered += plant.is_right(plant.ask(1, read_of(2)), read_of(2));
      }
      EXPECT_GE(answered, 10) << work.count() << " ms, after " << outage << " silences";
    }
  }
}

TEST(ReadsThatALiveDeviceNeverAnswers, DoNotPutOffItsReturnFromAPowerCut) {
  for (int outage = 4; outage < 8; ++outage) {
    Plant plant(slow_line_without_retries());
    bool has_power = true;
    plant.delay = [&](int address, Bytes pdu) {
      return address == 1 || (has_power && pdu[2] == 0) ? prompt : lost;
    };
    for (int cycle = 0; cycle <= 8 + outage; ++cycle, plant.run_for(1min)) {
      has_power = cycle < 8 || cycle == 8 + outage;
      plant.await(plant.ask(1, read_of(0)));
      EXPECT_EQ(plant.is_right(plant.ask(2, read_of(0)), read_of(0), 2), has_power);
      for (int block = 1; block < 6; ++block) plant.await(plant.ask(2, read_of(block)));
    }
  }
}

TEST(ReadsThatALiveDeviceNeverAnswers, DoNotCostASlowReadItsTimeoutByTakingTheDeviceOffline) {
  Plant plant;
  plant.delay = [](int, Bytes pdu) { return pdu[2] > 0 ? lost : Delay(700ms); };
  for (int count = 0; count < 10; ++count, plant.run_for(3s)) plant.await(plant.ask(1, read_of(0)));
  for (int cycle = 0; cycle < 20; ++cycle, plant.run_for(10s)) {
    EXPECT_TRUE(plant.is_right(plant.ask(1, read_of(0)), read_of(0))) << cycle;
    plant.await(plant.ask(1, read_of(1)));
    plant.await(plant.ask(1, read_of(2)));
  }
}

TEST(ReadsThatOnlyCameLate, AreNotTakenToBeNeverAnswered) {
  LineSettings settings = slow_line();
  settings.defaults.timeout_rule = TimeoutRule::fixed;
  Plant plant(settings);
  plant.next_delays = {lost};
  plant.delay = always(700ms);
  for (int turn = 0; turn < 20; ++turn, plant.run_for(1s)) {
    EXPECT_NE(plant.await(plant.ask(1, read_of(turn % 2))).outcome, Outcome::offline);
  }
}

}  // namespace
}  // namespace rtugate::test
