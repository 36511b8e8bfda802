// What the length of a reply may tell, where some registers have 32 bits.
#include "tests/unit/core/plant.hpp"

namespace rtugate::test {
namespace {

/// Two reads whose replies are equally long, although the first asks for fewer registers.
struct Twins {
  const char* wide;
  const char* plain;
};

/// One of the two registers has 32 bits, or both have.
constexpr std::array all_twins{Twins{"03 0063 0002", "03 0000 0003"},
                               Twins{"03 0064 0002", "03 0000 0004"}};

LineSettings line_with_timeout(Duration timeout) {
  LineSettings settings = slow_line();
  settings.defaults.response_timeout = timeout;
  return settings;
}

/// Device 1 has registers of 32 bits from 100 on.
class WidePlant : public Plant {
 public:
  explicit WidePlant(const LineSettings& settings = slow_line()) : Plant(settings) {
    devices[0].wide_from = 100;
  }

  /// Says in how many of these polls every read brings its value.
  int whole_polls(int polls, const std::vector<const char*>& reads, Duration pause) {
    int whole = 0;
    for (int poll = 0; poll < polls; ++poll) {
      bool is_whole = true;
      for (const char* read : reads) is_whole = is_right(ask(1, read), read) && is_whole;
      whole += is_whole ? 1 : 0;
      run_for(pause);
    }
    return whole;
  }

  /// Another read's forgotten reply passes for this one's, which is lost.
  void take_a_stray_reply(std::string_view read) {
    next_delays = {lost};
    const auto& answer = ask(1, read);
    hear(20ms, rtu(1, "03 04 0BAD 0BAD"));
    EXPECT_EQ(await(answer).outcome, Outcome::ok);
  }

  /// The wide read's reply is lost once. Says how many of its next 20 polls bring its value.
  int polls_served_after_a_loss(const Twins& twins, Duration pause) {
    next_delays = {lost};
    await(ask(1, twins.wide));
    int served = 0;
    for (int poll = 0; poll < 20; ++poll) {
      time_of(twins.plain);
      run_for(pause);
      served += is_right(ask(1, twins.wide), twins.wide) ? 1 : 0;
    }
    return served;
  }
};

TEST(AStrayReplysLength, TakesNoTimeFromALongReplyForGood) {
  const char* const read = "03 0064 003C";
  WidePlant plant;
  plant.time_of(read);
  plant.take_a_stray_reply(read);
  plant.time_of(read);
  plant.delay = always(480ms);
  plant.time_of(read);
}

TEST(AStrayReplysLength, IsOutlived) {
  const char* const read = "03 0000 0001";
  const char* const longer = "03 0010 0003";
  WidePlant plant;
  plant.time_of(read);
  plant.take_a_stray_reply(read);
  plant.time_of(longer);
  plant.time_of(read);
  plant.lose_a_reply(read);
  const auto before = plant.sent_to(1);
  plant.time_of(longer);
  EXPECT_EQ(plant.sent_to(1), before + 1);
}

TEST(ADeviceThatIsSlowerThanItsWindow, IsLearnedFromItsForgottenReplies) {
  for (const auto& [window, work] :
       {std::pair{1000ms, 2000ms}, std::pair{100ms, 700ms}, std::pair{0ms, 700ms}}) {
    LineSettings settings = slow_line();
    settings.defaults.late_reply_window = window;
    Plant plant(settings);
    plant.delay = always(work);
    int served = 0;
    for (int poll = 0; poll < 20; ++poll) {
      for (const char* read : {"03 0000 0001", "03 0010 0002", "03 0020 0003"}) {
        served += plant.is_right(plant.ask(1, read), read) ? 1 : 0;
      }
    }
    EXPECT_GE(served, 55) << in_seconds(window);
  }
}

TEST(AWideRead, LosesNoReplyToOneOwedToItsTwin) {
  enum class Past { none, answered, misled };
  for (const Twins& twins : all_twins) {
    for (const Past past : {Past::none, Past::answered, Past::misled}) {
      for (const Duration pause : {0s, 1s, 5s, 15s}) {
        WidePlant plant;
        for (int poll = 0; poll < 10; ++poll) {
          plant.time_of(twins.plain);
          if (past != Past::none) plant.time_of(twins.wide);
        }
        if (past == Past::misled) plant.take_a_stray_reply(twins.wide);
        EXPECT_EQ(plant.polls_served_after_a_loss(twins, pause), 20)
            << twins.wide << ", " << static_cast<int>(past) << ", " << in_seconds(pause);
      }
    }
  }
}

TEST(AWideRead, GetsPastMoreForgottenRepliesThanItHasTries) {
  WidePlant plant(line_with_timeout(2s));
  plant.delay = always(700ms);
  plant.next_delays = {lost, lost};
  EXPECT_GE(plant.whole_polls(20, {"03 0070 0001", "03 0020 0004", "03 0005 0002"}, 15s), 18);
}

TEST(AWideRead, TakesNoLateReplyForItsOwnForgottenOne) {
  const char* const read = "03 0064 0002";
  WidePlant plant;
  plant.lose_a_reply(read);
  plant.time_of(read);
  plant.run_for(1min);
  plant.line.reconfigure({line_with_timeout(600ms), plant.record});
  plant.next_delays = {700ms};
  EXPECT_EQ(plant.await(plant.ask(1, "03 0070 0002")).outcome, Outcome::timeout);
  plant.time_of(read);
}

TEST(AVerySlowDevice, RecoversFromALostReplyWhateverTheLengthsOfItsReads) {
  const std::vector<std::vector<const char*>> polls{
      {"03 0063 0002", "03 0062 0003", "03 0020 0004"},
      {"03 0005 0002", "03 0064 0002"},
      {"03 0063 0002", "03 0000 0001"}};
  for (const auto& reads : polls) {
    for (std::size_t before = 0; before < reads.size(); ++before) {
      WidePlant plant(line_with_timeout(2s));
      plant.delay = always(1400ms);
      EXPECT_EQ(plant.whole_polls(20, reads, 0s), 20);
      plant.next_delays.assign(before, 1400ms);
      plant.next_delays.push_back(lost);
      EXPECT_GE(plant.whole_polls(20, reads, 0s), 17) << reads[0] << ", " << before;
    }
  }
}

TEST(ARecord, IsNotTakenFromAnotherReadThatHasGrownAsLong) {
  const char* const log = "03 0020 0001";
  const char* const record = "03 0030 0001";
  Plant plant;
  plant.devices[0].canned[hex(record)] = hex("03 08 1111 1111 1111 1111");
  plant.time_of(record);
  plant.time_of(log);
  plant.devices[0].canned[hex(log)] = hex("03 08 2222 2222 2222 2222");
  plant.next_delays = {550ms};
  EXPECT_EQ(plant.await(plant.ask(1, log)).outcome, Outcome::timeout);
  plant.time_of(record);
}

TEST(ARecord, ThatIsNotAskedAgainLosesNoReplyToOneOwedToAnother) {
  const std::vector reads{"03 0020 0001", "03 0030 0001"};
  WidePlant plant(slow_line_without_retries());
  plant.devices[0].canned[hex(reads[0])] = hex("03 08 1111 1111 1111 1111");
  plant.devices[0].canned[hex(reads[1])] = hex("03 08 2222 2222 2222 2222");
  plant.next_delays = {prompt, lost};
  EXPECT_EQ(plant.whole_polls(20, reads, 1s), 19);
}

}  // namespace
}  // namespace rtugate::test
