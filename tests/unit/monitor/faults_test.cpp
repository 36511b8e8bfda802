// Each fault and quirk of the simulator, on each framing where it can occur, either costs the
// master nothing or gets its own advice. None gets another's, not even for a while.
#include "tests/unit/monitor/installation.hpp"

namespace rtugate::test {
namespace {

using Polls = std::vector<Installation::Poll>;
using Quirks = sim::Quirks;

struct Trouble {
  const char* name;
  std::set<Framing> framings;
  std::function<void(Installation&)> provoke;
  /// Empty where the master gets all its values.
  std::string kind;
};

Data framed(const Installation& site, std::string_view pdu) {
  return data_of(
      sim::frame_reply({}, site.settings.lines[0].framing, Address{2}, 0, Pdu(hex(pdu))));
}

std::vector<Trouble> troubles() {
  using enum Framing;
  const std::set any{rtu, ascii, mbap};
  const auto fault = [](const sim::Fault& what) {
    return [what](Installation& site) { site.plant.afflict(what); };
  };
  const auto fixed = [](const sim::Fault& what) {
    return [what](Installation& site) {
      site.file["lines"][0]["response_timeout_ms"] = 500;
      site.reload();
      site.plant.afflict(what);
    };
  };
  const auto quirk = [](const Quirks& quirks) {
    return [quirks](Installation& site) { site.boiler().quirks = quirks; };
  };
  const auto vendor_frames = [](Duration pause) {
    return [pause](Installation& site) {
      site.plant.afflict(sim::followed_by(framed(site, "41 33 06 0001 7D0201"), pause));
    };
  };
  // What follows a reply later than the gap hits the next frame, and that is a disturbed line.
  const auto twice = [](const sim::Heard&, const Data& frame) {
    return std::vector<sim::Burst>{{frame}, {frame, 1ms}};
  };
  const auto long_read = [](const sim::Fault& what) {
    return [what](Installation& site) {
      site.polls.push_back({2, "03 0000 007E", 1s});
      site.plant.afflict([what](const sim::Heard& request, const Data& frame) {
        return (request.pdu[4] == 126 ? what : sim::late({}))(request, frame);
      });
    };
  };
  const auto other_function = [](Installation& site) {
    for (const auto& poll : site.polls) site.boiler().canned[hex(poll.pdu)] = hex("04 02 1234");
  };
  return {
      {"late", any, fixed(sim::late(770ms)), "late_replies"},
      {"slow_and_deaf", any, fixed(sim::slow_and_deaf(770ms)), "late_replies"},
      {"silent_on", any, fault(sim::silent_on(hex("03 0064 000A"))), "unanswered_read"},
      {"damaged", {rtu, ascii}, fault(sim::damaged()), "shared_address"},
      {"cut_off_at_once", any, fault(sim::cut_off(1)), "cut_off"},
      {"cut_off_early", any, fault(sim::cut_off(4)), "cut_off"},
      {"cut_off_at_the_end", any, fault(sim::cut_off(999)), "cut_off"},
      {"zeros_before", {rtu, ascii}, fault(sim::wrapped({0, 0}, {})), "leading_zeros"},
      {"zeros_before", {mbap}, fault(sim::wrapped({0, 0}, {})), ""},
      {"wrapped", any, fault(sim::wrapped({0xFF}, {0xFF})), ""},
      {"much_before", {mbap}, fault(sim::wrapped(hex("51 51 51 51 51 51"), {})), "garbage"},
      {"split_briefly", any, fault(sim::split(3, 100ms)), ""},
      {"split_for_long", any, fault(sim::split(3, 1300ms)), "cut_off"},
      {"followed_by_noise", any, fault(sim::followed_by({0x51}, 1ms)), ""},
      {"followed_by_a_vendor_frame", any, vendor_frames(60ms), "unasked_frames"},
      {"sent_twice", {rtu, ascii}, fault(twice), "shared_address"},
      {"sent_twice", {mbap}, fault(twice), ""},
      {"garbage_instead", any, fault(sim::instead(hex("E0 1C FE 80 78 F8"))), "garbage"},
      {"another_function_instead", any, other_function, "odd_reply"},
      {"swapped_crc", {rtu}, fault(sim::swapped_crc()), "swapped_crc"},
      {"from_address", {rtu}, fault(sim::from_address(Address{12})), "other_address"},
      {"answers_as", {rtu, ascii}, quirk({.answers_as = Address{12}}), "other_address"},
      {"answers_as", {mbap}, quirk({.answers_as = Address{12}}), ""},
      {"swapped_acknowledgement", any, quirk({.acknowledgement = Quirks::Acknowledgement::swapped}),
       "odd_reply"},
      {"short_acknowledgement", any, quirk({.acknowledgement = Quirks::Acknowledgement::cut_short}),
       "odd_reply"},
      {"zero_id", {mbap}, quirk({.id = Quirks::Id::zero}), "transaction_ids"},
      {"swapped_id", {mbap}, quirk({.id = Quirks::Id::swapped}), "transaction_ids"},
      {"miscounted_exceptions", {mbap}, quirk({.miscounts_exceptions = true}), ""},
      {"stray_bytes", {mbap}, quirk({.stray_bytes = 2}), ""},
      {"claims_length_6", {mbap}, quirk({.claimed_length = 6}), "wrong_length"},
      {"claims_length_0", {mbap}, quirk({.claimed_length = 0}), "wrong_length"},
      {"claims_length_99", {mbap}, quirk({.claimed_length = 99}), "wrong_length"},
      {"greeting", any,
       [](Installation& site) {
         site.plant.greeting = hex("57 65 6C 63 6F 6D 65");
         site.plant.reconnect();
       },
       ""},
      {"read_of_126_ignored", any, long_read(sim::silent()), "long_read"},
      {"read_of_126_refused", any, long_read(sim::late({})), "long_read"},
      {"read_of_126_answered",
       {rtu},
       long_read(sim::instead(hex("02 03 FC") + Data(254, 1))),
       "long_read"},
      {"many_stray_bytes", {mbap}, quirk({.stray_bytes = 5}), ""},
  };
}

void expect_its_own_advice(const Trouble& trouble, const char* line, const Polls& polls) {
  Installation site(nlohmann::json::parse(line));
  if (!trouble.framings.contains(site.settings.lines[0].framing)) return;
  SCOPED_TRACE(testing::Message() << trouble.name << " on " << line << ", " << polls.size()
                                  << " polls a round");
  site.polls = polls;
  site.boiler().size = 1000;
  trouble.provoke(site);
  int failures = 0;
  int last_failures = 0;
  std::set<std::string> ever_given;
  for (int round = 0; round < 8; ++round) {
    failures += last_failures = site.poll_once();
    ever_given.merge(site.kinds());
  }
  const auto expected = trouble.kind.empty() ? std::set<std::string>() : std::set{trouble.kind};
  EXPECT_EQ(ever_given, expected);
  // The late reply to a probe can stretch the timeout so far that the fault costs nothing any more.
  const bool is_outgrown =
      site.plant.status()["lines"][0]["devices"][1]["timeout_stretched"] == true &&
      last_failures == 0;
  EXPECT_EQ(site.kinds(), is_outgrown ? std::set<std::string>() : expected);
  EXPECT_TRUE(failures == 0 || !expected.empty()) << failures << " requests failed";
}

/// All that is advised in eight rounds.
std::string advice_in_a_while(Installation& site) {
  std::string all;
  for (int round = 0; round < 8; ++round) {
    site.poll_once();
    for (const Advice& advice : site.advice()) all += advice.text;
  }
  return all;
}

TEST(AFrameThatMayBeAnothers, GetsNoKeyThatWouldMakeItAValue) {
  using Provoke = void (*)(Installation&);
  const std::array<Provoke, 3> cases{
      [](Installation& site) {  // a late reply, in the turn of an absent device
        site.boiler().quirks.answers_as = Address{81};
        site.boiler().latency = 700ms;
        site.polls = {{2}, {.unit = 9, .rest = 1s}};
      },
      [](Installation& site) {  // a live device's address
        site.boiler().quirks.answers_as = Address{1};
        site.polls = {{.unit = 1, .rest = 1s}, {2}};
      },
      [](Installation& site) {  // frames that come anyway
        site.polls = {{9, "03 0000 0001", 1s}};
        for (int time = 1; time < 60; ++time)
          site.plant.line.arrive(time * 300ms, rtu(81, "03 02 2328"));
      }};
  for (const Provoke provoke : cases) {
    Installation site(nlohmann::json::object());
    provoke(site);
    const std::string advice = advice_in_a_while(site);
    EXPECT_THAT(advice, testing::HasSubstr("sends a frame in its turn"));
    EXPECT_THAT(advice, testing::Not(testing::HasSubstr("reply_address")));
  }
}

TEST(ACopyOfTheLastReply, IsNoSignOfIdsThatAreNotEchoed) {
  Installation site(nlohmann::json::parse(R"({"tcp": "barn:502", "framing": "mbap"})"));
  site.polls = {{2}, {2, "03 0005 000A"}, {2, "03 0005 000A"}, {2, "03 0005 000A"}};
  site.plant.afflict([last = Data()](const sim::Heard& request, const Data& frame) mutable {
    if (request.pdu[2] != 5) last = frame;
    return std::vector<sim::Burst>{{last}};
  });
  EXPECT_THAT(advice_in_a_while(site), testing::Not(testing::HasSubstr("transaction_ids")));
  EXPECT_EQ(site.kinds(), std::set<std::string>{"unanswered_read"});
}

TEST(ADeviceThatIsOddAndLate, IsFirstGivenTime) {
  for (const Quirks& quirks : {Quirks{.answers_as = Address{81}},
                               Quirks{.acknowledgement = Quirks::Acknowledgement::swapped}}) {
    Installation site(nlohmann::json::object());
    site.boiler().quirks = quirks;
    site.boiler().latency = 700ms;
    site.polls = {{2, "06 019C 0007", 2s}};
    advice_in_a_while(site);
    EXPECT_EQ(site.kinds(), std::set<std::string>{"late_replies"});
  }
}

TEST(EachFault, IsHarmlessOrGetsItsOwnAdvice) {
  const char* write = "06 019C 0007";
  const char* refused = "03 1000 0001";
  const Polls at_leisure{{2, "03 0064 000A", 1s}, {2, write, 1s}, {2, refused, 1s}};
  const Polls among_others{{1}, {2}, {3}, {2, refused}, {1}, {2, write, 1s}};
  for (const Trouble& trouble : troubles()) {
    for (const char* line :
         {"{}", R"({"framing": "ascii"})", R"({"tcp": "barn:502", "framing": "mbap"})"}) {
      expect_its_own_advice(trouble, line, at_leisure);
      expect_its_own_advice(trouble, line, among_others);
    }
  }
}

}  // namespace
}  // namespace rtugate::test
