// Faults of a whole line get one advice for the line, and none that blames a device.
#include <random>

#include "tests/unit/monitor/installation.hpp"

namespace rtugate::test {
namespace {

using Kinds = std::set<std::string>;
using testing::HasSubstr;

constexpr const char* behind_server = R"({"tcp": "barn:502"})";
constexpr std::array all_buses{"{}", R"({"framing": "ascii"})", behind_server,
                               R"({"response_timeout_ms": "auto"})"};

/// Five devices, which one master reads in turn.
void has_five_devices(Installation& site) {
  site.bus().devices.emplace_back(Address{4});
  site.bus().devices.emplace_back(Address{5});
  site.polls = {{1}, {2}, {3}, {4}, {.unit = 5, .rest = 200ms}};
}

Kinds ever_given(Installation& site, int rounds) {
  Kinds all;
  for (int round = 0; round < rounds; ++round) {
    site.poll_once();
    all.merge(site.kinds());
  }
  return all;
}

sim::Fault by_chance(const sim::Fault& fault, unsigned one_in, unsigned seed) {
  return [=, random = std::mt19937(seed)](const sim::Heard& request, const Data& frame) mutable {
    return (random() % one_in == 0 ? fault : sim::late({}))(request, frame);
  };
}

TEST(ABusWithoutPower, GetsOneAdviceUntilADeviceIsHeard) {
  for (const char* line : {"{}", behind_server, R"({"tcp": "barn:502", "framing": "mbap"})"}) {
    Installation site(nlohmann::json::parse(line));
    has_five_devices(site);
    site.poll_once();
    site.bus().fault = sim::silent();
    EXPECT_EQ(ever_given(site, 200), Kinds{"silent_line"}) << line;
    EXPECT_EQ(site.kinds(), Kinds{"silent_line"});
    site.plant.heal();
    EXPECT_EQ(ever_given(site, 20), Kinds{});
  }
}

TEST(ALineWithALiveDevice, IsNotSilentHoweverSeldomThatIsAsked) {
  Installation site(nlohmann::json::object());
  site.plant.ask(1);
  site.polls = {{8}, {.unit = 9, .rest = 1s}};
  EXPECT_EQ(ever_given(site, 100), Kinds{});
}

TEST(ALineOnWhichAllLoseOrDamageReplies, GetsOneAdvice) {
  for (const char* line : all_buses) {
    for (const auto& [fault, one_in] :
         {std::pair{sim::silent(), 10U}, {sim::damaged(), 20U}, {sim::cut_off(4), 20U}}) {
      for (unsigned seed = 1; seed <= 2; ++seed) {
        Installation site(nlohmann::json::parse(line));
        has_five_devices(site);
        site.bus().fault = by_chance(fault, one_in, seed);
        EXPECT_EQ(ever_given(site, 150), Kinds{"disturbed_line"})
            << line << ", one in " << one_in << ", seed " << seed;
      }
    }
  }
}

TEST(ALineBehindAnotherGateway, GetsThatAdviceTooIfAllLoseReplies) {
  Installation site(nlohmann::json::parse(R"({"tcp": "barn:502", "framing": "mbap"})"));
  has_five_devices(site);
  site.bus().fault = by_chance(sim::silent(), 10, 1);
  EXPECT_EQ(ever_given(site, 150), Kinds{"disturbed_line"});
  EXPECT_THAT(site.advice().at(0).text, HasSubstr("behind the far end"));
}

TEST(ALineOnWhichAllRepliesAreDamaged, GetsOneAdviceThatEndsWithTheFault) {
  Installation site(nlohmann::json::object());
  has_five_devices(site);
  site.bus().fault = sim::damaged();
  EXPECT_EQ(ever_given(site, 10), Kinds{"disturbed_line"});
  site.plant.heal();
  ever_given(site, 50);
  EXPECT_EQ(site.kinds(), Kinds{});
}

TEST(ALine, IsNotBlamedForOneBadDeviceOrForLateOnesOrForPowerCuts) {
  Installation one(nlohmann::json::object());
  has_five_devices(one);
  one.plant.afflict(by_chance(sim::damaged(), 4, 1));
  EXPECT_EQ(ever_given(one, 100), Kinds{"shared_address"});

  Installation late(
      nlohmann::json::parse(R"({"response_timeout_ms": 500, "pause_after_timeout_ms": 500})"));
  has_five_devices(late);
  late.bus().fault = by_chance(sim::late(700ms), 10, 1);
  EXPECT_EQ(ever_given(late, 100), Kinds{"late_replies"});

  Installation cut(nlohmann::json::object());
  has_five_devices(cut);
  for (int outage = 0; outage < 8; ++outage) {
    cut.plant.heal();
    EXPECT_EQ(ever_given(cut, 4), Kinds{});
    cut.bus().fault = sim::silent();
    EXPECT_EQ(ever_given(cut, 4), Kinds{"silent_line"});
  }
}

TEST(ASerialServerInTelnetMode, IsKnownByItsOptionsOrByADoubledByte) {
  for (const bool negotiates : {false, true}) {
    Installation site(nlohmann::json::parse(behind_server));
    site.polls = {{1}, {2, "03 0000 0001"}, {2, "03 0002 0002"}, {2, "03 00FF 0001", 1s}};
    if (negotiates) site.plant.greeting = hex("FF FB 01 FF FB 03");
    site.plant.reconnect();
    site.plant.wait(100ms);
    EXPECT_EQ(site.kinds(), negotiates ? Kinds{"telnet"} : Kinds{});
    site.boiler().quirks.doubles_ff = true;
    site.boiler().canned[hex("03 0000 0001")] = hex("03 02 FF9B");
    site.boiler().canned[hex("03 0002 0002")] = hex("03 04 FFFF FFFF");
    site.plant.afflict(sim::silent_on(hex("03 00FF 0001")));  // the server takes FF for a command
    EXPECT_EQ(ever_given(site, 20), Kinds{"telnet"});

    site.boiler().quirks.doubles_ff = false;
    site.boiler().canned.clear();
    site.plant.greeting.clear();
    site.plant.heal();
    ever_given(site, 100);
    site.plant.afflict(sim::silent_on(hex("03 00FF 0001")));
    EXPECT_FALSE(ever_given(site, 40).contains("telnet")) << "raw mode needs no reload";
  }
}

TEST(ASerialMasterThatWalksAbsentAddresses, IsToldWhichAndNoGoodDeviceIsBlamed) {
  Installation site(nlohmann::json::object());
  const auto master = std::make_shared<Master>(
      Master::Identity{.id = 1, .serial_listener = "inverter"}, std::make_shared<MasterRule>());
  std::list<std::tuple<const ScriptedLine::Answer*, Address, Time>> open;
  Kinds all;
  for (int turn = 0; turn < 150; ++turn) {
    const int address = 1 + turn % 15;
    open.emplace_back(&site.plant.line.ask(master, address, hex("45 0000 0054")),
                      static_cast<Address>(address), site.plant.line.now);
    site.plant.wait(200ms);
    open.remove_if([&](const auto& request) {
      const auto& [answer, to, asked] = request;
      if (answer->outcome && answer->at > asked + 200ms) {
        site.plant.network.serial_master_gave_up(
            "plant", to, {"inverter", 200ms, false, is_answer(*answer->outcome)},
            site.plant.line.now);
      }
      return answer->outcome.has_value();
    });
    all.merge(site.kinds());
  }
  EXPECT_EQ(all, Kinds{"absent_addresses"});
  EXPECT_THAT(site.advice().at(0).text, HasSubstr("that do not answer: 4-15."));
}

TEST(AdviceThatHasNotHelped, NamesNoLargerNumber) {
  const Installation site(nlohmann::json::parse(
      R"({"gap_ms": 50, "timeout_retries": 1, "error_retries": 2, "response_timeout_ms": 3000, "refresh": true, "cache_ms": 1000})"));
  using enum Symptom;
  for (const Symptom symptom : {needs_repeat, unanswered_read, cut_off, shared_address,
                                second_master, after_neighbour, serial_read_too_late}) {
    const Data read = hex("03 0000 0001");
    const int subject = is_about_line(symptom) ? Observation::whole_line : 2;
    const std::string text =
        advice_for({symptom, subject, {4000, read}, 100}, site.settings.lines[0]).text;
    EXPECT_THAT(text, HasSubstr("has not helped"));
    EXPECT_THAT(text, testing::Not(testing::ContainsRegex("\": [0-9]")));
  }
}

}  // namespace
}  // namespace rtugate::test
