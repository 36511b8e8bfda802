// Advice must cure: each case provokes a fault, does what the words of its advice say, and sees the
// master get its values and the advice stay away.
#include <fmt/core.h>

#include <regex>

#include "tests/unit/monitor/installation.hpp"

namespace rtugate::test {
namespace {

using Json = nlohmann::json;
using Acknowledgement = sim::Quirks::Acknowledgement;

struct Cure {
  Symptom symptom;
  /// The settings to take from the advice, where it offers several for several causes.
  std::set<std::string> keys;
  const char* line;
  void (*provoke)(Installation&);
  /// Whether the cause that these settings are for leaves the master without values.
  bool leaves_failures = false;
};

constexpr const char* on_rtu = "{}";
constexpr const char* on_fixed_rtu = R"({"response_timeout_ms": 500})";
constexpr const char* on_ascii = R"({"framing": "ascii"})";
constexpr const char* on_mbap = R"({"tcp": "barn:502", "framing": "mbap"})";

void misses_what_follows_a_reply(Installation& site) {
  site.plant.afflict([](const sim::Heard& request, const Data& frame) {
    return (request.silence_before < 15ms ? sim::silent() : sim::late({}))(request, frame);
  });
}

void sleeps_after_two_seconds(Installation& site) {
  site.plant.afflict([asked = long_ago](const sim::Heard& request, const Data& frame) mutable {
    const bool is_asleep = request.at - std::exchange(asked, request.at) > 2500ms;
    return (is_asleep ? sim::silent() : sim::late({}))(request, frame);
  });
}

/// What the devices send is unintelligible until the line's settings are theirs.
void is_garbage_until_settings_agree(Installation& site) {
  site.polls = {{.unit = 2, .rest = 1s}};
  site.plant.line.on_written = [&site](const ScriptedLine::Written& out) {
    const sim::Bus::Settings& bus = site.bus().settings;
    if (site.settings.lines[0].framing == bus.framing && out.wire == bus.wire) {
      site.bus().write(out.frame, out.at, out.wire.baud);
    } else {
      site.plant.line.arrive(20ms, hex("E0 1C FE 80 78 F8 E0 1C FE 80"));
    }
  };
}

void copies_each_write_at_once(Installation& site) {
  site.polls = {{2, "06 0000 0001", 3s}};
  site.plant.line.on_written = [&site](const auto& out) { site.plant.line.arrive(2ms, out.frame); };
}

void answers_as_12(Installation& site) { site.boiler().quirks.answers_as = Address{12}; }

void acknowledges(Installation& site, Acknowledgement how) {
  site.boiler().quirks.acknowledgement = how;
  site.polls = {{2}, {2, "06 019C 0007"}, {2, "10 0170 0001 02 0019", 1s}};
}

void pauses_in_replies(Installation& site) { site.plant.afflict(sim::split(8, 1300ms)); }

void polls_single_values(Installation& site, int step) {
  site.boiler().latency = 20ms;
  site.polls.clear();
  for (int value = 0; value < 30; ++value) {
    site.polls.push_back({2, fmt::format("03 {:04X} 0002", value * step), value == 29 ? 2s : 0s});
  }
}

void has_a_hasty_serial_master(Installation& site) {
  site.is_master_serial = true;
  site.polls = {{.unit = 2, .rest = 1s}};
  site.master_timeout = 85ms;
  site.boiler().latency = 100ms;
}

const std::vector<Cure>& cures() {
  using enum Symptom;
  using Site = Installation;
  static const std::vector<Cure> all{
      {late_replies,
       {"response_timeout_ms"},
       on_fixed_rtu,
       [](Site& site) { site.plant.afflict(sim::late(770ms)); }},
      {late_replies,
       {"response_timeout_ms"},
       on_mbap,
       [](Site& site) {
         site.polls = {{.unit = 2, .rest = 1s}};
         site.plant.afflict(sim::slow_and_deaf(7s));
       }},

      {late_replies,
       {"response_timeout_ms"},
       on_rtu,
       [](Site& site) {
         site.polls = {{.unit = 2, .rest = 20s}};
         site.plant.afflict(sim::late(18s));
       }},
      {needs_repeat,
       {"response_timeout_ms"},
       R"({"response_timeout_ms": 500, "late_reply_window_ms": 0, "markers": false})",
       [](Site& site) {
         site.polls = {{.unit = 2, .rest = 50ms}};
         site.plant.afflict(sim::slow_and_deaf(800ms));
       }},
      {needs_repeat,
       {"gap_ms"},
       on_rtu,
       [](Site& site) {
         site.polls = {{1}, {2}, {.unit = 2, .rest = 20s}};
         misses_what_follows_a_reply(site);
       }},
      {needs_repeat,
       {"timeout_retries"},
       on_rtu,
       [](Site& site) {
         site.polls = {{2}, {.unit = 2, .rest = 3s}};
         sleeps_after_two_seconds(site);
       }},
      // The line goes on losing replies.
      {no_marker,
       {"markers"},
       R"({"markers": false})",
       [](Site& site) {
         site.polls = {{2, "03 0000 0001"}, {2, "03 0010 0001"}, {2, "03 0020 0001"}};
         site.boiler().latency = 300ms;
         site.plant.afflict([count = 0](const sim::Heard& request, const Data& frame) mutable {
           return (++count % 7 == 0 ? sim::silent() : sim::late({}))(request, frame);
         });
       },
       true},
      {swapped_crc,
       {"swapped_crc"},
       on_rtu,
       [](Site& site) { site.plant.afflict(sim::swapped_crc()); }},
      {swapped_crc,
       {"swapped_crc"},
       R"({"devices": [{"address": 2, "swapped_crc": true}]})",
       [](Site&) {}},
      {echo, {"echo"}, on_rtu, [](Site& site) { site.bus().settings.echo = 0ms; }},
      {echo,
       {"echo"},
       R"({"framing": "ascii", "echo": false})",
       [](Site& site) { site.bus().settings.echo = 0ms; }},
      {instant_copy, {"echo"}, on_rtu, copies_each_write_at_once},
      {other_address, {"reply_address"}, on_rtu, answers_as_12},
      {other_address, {"reply_address"}, on_ascii, answers_as_12},
      {other_address,
       {"reply_address"},
       on_rtu,
       [](Site& site) { site.boiler().quirks.answers_as = Address{0}; }},
      {other_address,
       {"address"},
       on_rtu,
       [](Site& site) {
         answers_as_12(site);
         site.bus().devices.emplace_back(Address{12});
       }},
      {new_address,
       {"reply_address"},
       on_rtu,
       [](Site& site) {
         // Each round brings a new device, which has address 2 from the factory.
         site.boiler().address_register = 0x100;
         site.bus().on_request = [&site](const auto&) { site.boiler().address = Address{2}; };
         site.polls = {{2, "06 0100 000C", 1s}};
       }},
      {odd_acknowledgement,
       {"acknowledgements"},
       on_rtu,
       [](Site& site) { acknowledges(site, Acknowledgement::swapped); }},
      {odd_acknowledgement,
       {"acknowledgements"},
       on_ascii,
       [](Site& site) { acknowledges(site, Acknowledgement::cut_short); }},
      {odd_acknowledgement,
       {"acknowledgements"},
       on_mbap,
       [](Site& site) { acknowledges(site, Acknowledgement::cut_short); }},
      {transaction_ids,
       {"transaction_ids"},
       on_mbap,
       [](Site& site) {
         site.polls = {{.unit = 2, .rest = 1s}};
         site.boiler().quirks.id = sim::Quirks::Id::swapped;
       }},
      {transaction_ids,
       {"transaction_ids", "response_timeout_ms"},
       on_mbap,
       [](Site& site) {
         site.polls = {{.unit = 2, .rest = 1s}};
         site.boiler().quirks.id = sim::Quirks::Id::zero;
         site.boiler().latency = 800ms;
       }},
      {transaction_ids,
       {"transaction_ids", "response_timeout_ms"},
       on_mbap,
       [](Site& site) {
         site.polls = {{2}};
         site.boiler().quirks.id = sim::Quirks::Id::zero;
         site.boiler().latency = 700ms;
         site.boiler().buffer = 0;
       }},
      {unanswered_read,
       {"gap_ms"},
       on_rtu,
       [](Site& site) {
         site.polls = {{1}, {2}, {2, "03 0000 0001", 3s}};
         misses_what_follows_a_reply(site);
       }},
      {unanswered_read,
       {"timeout_retries"},
       on_rtu,
       [](Site& site) {
         site.polls = {{2}, {2, "03 0000 0001", 3s}};
         sleeps_after_two_seconds(site);
       }},
      {garbage,
       {"baud"},
       on_rtu,
       [](Site& site) {
         site.bus().settings.wire.baud = 9600;
         is_garbage_until_settings_agree(site);
       }},
      {garbage,
       {"framing"},
       R"({"tcp": "barn:502", "baud": 19200})",
       [](Site& site) {
         site.bus().settings.framing = Framing::mbap;
         is_garbage_until_settings_agree(site);
       }},
      {garbage,
       {"framing"},
       R"({"tcp": "barn:502", "framing": "mbap", "transaction_ids": "ignored"})",
       [](Site& site) {
         site.bus().settings.framing = Framing::rtu;
         is_garbage_until_settings_agree(site);
       }},
      {cut_off, {"response_timeout_ms"}, on_rtu, pauses_in_replies},
      {cut_off, {"response_timeout_ms"}, on_ascii, pauses_in_replies},
      {cut_off, {"response_timeout_ms"}, on_mbap, pauses_in_replies},
      // The line stays disturbed, so the advice to mend that stays too.
      {shared_address,
       {"error_retries"},
       on_rtu,
       [](Site& site) {
         site.plant.afflict([count = 0](const sim::Heard& request, const Data& frame) mutable {
           return (++count % 3 != 0 ? sim::damaged() : sim::late({}))(request, frame);
         });
       }},
      {second_master,
       {"echo", "gap_ms"},
       on_rtu,
       [](Site& site) {
         site.polls = {{1}, {2}, {.unit = 3, .rest = 1s}};
         site.bus().on_request = [&site](const sim::Heard&) {
           site.plant.line.arrive(26ms, site.plant.line.written.back().frame);
         };
       }},
      {after_neighbour,
       {"gap_ms"},
       on_rtu,
       [](Site& site) {
         site.polls = {{.unit = 2, .rest = 3s}, {1}, {.unit = 2, .rest = 3s}};
         misses_what_follows_a_reply(site);
       }},
      {after_neighbour,
       {"gap_ms"},
       on_rtu,
       [](Site& site) {
         site.polls = {{2}, {.unit = 2, .rest = 3s}};
         misses_what_follows_a_reply(site);
       }},
      {equal_reads,
       {"share_reads"},
       R"({"baud": 9600, "queue_timeout_ms": 1000})",
       [](Site& site) {
         site.polls = {{2, "03 0000 0064"}};
         site.masters = 8;
       }},
      {small_reads,
       {"read_ahead", "max_hole", "cache_ms"},
       R"({"baud": 9600})",
       [](Site& site) { polls_single_values(site, 2); }},
      {small_reads,
       {"read_ahead", "max_hole", "cache_ms"},
       R"({"baud": 9600})",
       [](Site& site) { polls_single_values(site, 3); }},
      {impatient_master,
       {"answer_within_ms"},
       on_rtu,
       [](Site& site) {
         site.master_timeout = 300ms;
         site.boiler().latency = 350ms;
       }},
      {impatient_master,
       {"answer_within_ms"},
       on_rtu,
       [](Site& site) {
         site.master_timeout = 300ms;
         site.file["lines"][0]["offline_after"] = 0;
         site.reload();
         site.boiler().has_power = false;
       },
       true},
      {serial_read_too_late, {"refresh", "cache_ms"}, on_rtu, has_a_hasty_serial_master},
      {serial_read_too_late, {"answer_within_ms"}, on_rtu, has_a_hasty_serial_master},
      {serial_write_too_late,
       {"answer_within_ms"},
       on_rtu,
       [](Site& site) {
         has_a_hasty_serial_master(site);
         site.polls = {{2, "06 0000 0001", 1s}};
       }},
      {short_deadline,
       {"answer_within_ms"},
       R"({"response_timeout_ms": 1000})",
       [](Site& site) {
         site.file["masters"] = {{{"answer_within_ms", 800}}};
         site.reload();
         site.polls = {{.unit = 2, .rest = 1s}};
         site.masters = 2;
         site.boiler().latency = 700ms;
       }},
      {wrong_length,
       {"lengths"},
       on_mbap,
       [](Site& site) {
         site.polls = {{2}, {2, "03 0000 0001"}, {2, "06 019C 0001", 1s}};
         site.boiler().quirks.claimed_length = 6;
       }},
      {closes_early,
       {"pause_after_connect_ms"},
       R"({"tcp": "barn:502", "pause_after_connect_ms": 2000})",
       [](Site& site) {
         site.plant.closes_when_silent_for = 1500ms;
         site.plant.reconnect();
       }},
      {writes_forget,
       {"overheard_writes"},
       R"({"listen_only": true, "cache_ms": 10000})",
       [](Site& site) {
         site.polls = {{2, "03 0000 0001", 1s}};
         site.before_each_round = [&site] {
           for (const char* pdu :
                {"03 0000 0001", "03 02 07D0", "10 A7F8 0001 02 001A", "10 A7F8 0001"})
             site.plant.line.hear(30ms, rtu(2, pdu));
           site.plant.wait(100ms);
         };
       }},
      {unrouted_unit,
       {"units", "line", "address"},
       on_rtu,
       [](Site& site) { site.polls.push_back({0}); }},
  };
  return all;
}

/// Each `"key": value` in an advice, with the words that follow it.
struct Named {
  std::string key;
  Json value;
  std::string rest;
};

std::vector<Named> settings_in(const std::string& text) {
  static const std::regex setting(R"x("(\w+)": ("[^"]*"|\w+))x");
  std::vector<Named> all;
  for (std::sregex_iterator match(text.begin(), text.end(), setting), end; match != end; ++match) {
    all.push_back({(*match)[1], Json::parse((*match)[2].str()), match->suffix()});
  }
  return all;
}

/// Where the words after a setting say that it goes.
Json& place_for(const Named& named, const Advice& advice, Json& file) {
  static const std::regex place(R"(for it|on the line|in its rule in "masters")");
  std::smatch words;
  if (!std::regex_search(named.rest, words, place)) throw std::runtime_error("no place is named");
  Json& line = file["lines"][0];
  if (words[0] == "on the line") return line;
  if (words[0] != "for it") return file["masters"][0];
  for (Json& device : line["devices"]) {
    if (device["address"] == advice.subject.value()) return device;
  }
  return line["devices"].emplace_back(Json{{"address", advice.subject.value()}});
}

void follow_for_routes(const Advice& advice, Json& file) {
  static const std::regex route(R"(\{[^}]*\})");
  const std::string text = std::regex_replace(advice.text, std::regex("NAME"), "plant");
  for (std::sregex_iterator match(text.begin(), text.end(), route), end; match != end; ++match) {
    file["routes"].push_back(Json::parse(match->str()));
  }
}

/// Where a key is named twice, the first value is taken.
void follow(const Advice& advice, std::set<std::string> keys, Installation& site) {
  std::smatch found;
  if (keys.contains("answer_within_ms") &&
      std::regex_search(advice.text, found, std::regex(R"(master's timeout to (\d+) ms)"))) {
    site.master_timeout = 1ms * std::stoi(found[1]);
  }
  if (advice.kind == "unrouted_unit") return follow_for_routes(advice, site.file);
  for (const Named& named : settings_in(advice.text)) {
    if (keys.erase(named.key) == 0) continue;
    if (named.key == "address") {
      site.file["routes"] = {{{"units", 1}, {"line", "plant"}},
                             {{"units", 2}, {"line", "plant"}, {named.key, named.value}}};
      continue;
    }
    Json& place = place_for(named, advice, site.file);
    place[named.key] = named.value;
    if (std::regex_search(named.rest, found, std::regex(R"x(without "(\w+)")x"))) {
      place.erase(found[1].str());
    }
  }
  EXPECT_THAT(keys, testing::IsEmpty()) << "the advice does not name these";
}

class AdviceCures : public testing::TestWithParam<std::size_t> {};

TEST_P(AdviceCures, ByItsOwnWords) {
  const Cure& cure = cures()[GetParam()];
  const std::string kind(rule_of(cure.symptom).kind);
  Installation site(Json::parse(cure.line));
  cure.provoke(site);
  int rounds = 0;
  for (; !site.kinds().contains(kind); ++rounds) {
    ASSERT_LT(rounds, 60) << "there is only " << testing::PrintToString(site.kinds());
    site.poll_once();
  }
  const std::vector<Advice> given = site.advice();
  const Advice advice = *std::ranges::find(given, kind, &Advice::kind);
  SCOPED_TRACE(advice.text);

  follow(advice, cure.keys, site);
  site.reload();
  // Replies may still be on their way, and a read that has kept failing may be only probed.
  site.plant.wait(20s);
  for (int round = 0; round < 2; ++round) site.poll_once();
  int failures = 0;
  for (int round = 0; round < rounds + 10; ++round) failures += site.poll_once();
  EXPECT_EQ(failures > 0, cure.leaves_failures) << failures << " requests failed";
  std::set<std::string> left = site.kinds();
  if (cure.symptom == Symptom::shared_address) left.erase(kind);
  EXPECT_THAT(left, testing::IsEmpty());
}

INSTANTIATE_TEST_SUITE_P(, AdviceCures, testing::Range<std::size_t>(0, cures().size()),
                         [](const auto& test) {
                           return std::string(rule_of(cures()[test.param].symptom).kind) + "_" +
                                  std::to_string(test.param);
                         });

Advice advice_on(Symptom symptom, double detail, const LineSettings& line) {
  const Data pdu = hex("06 0001 0002");
  return advice_for(
      {symptom, is_about_line(symptom) ? Observation::whole_line : 2, {detail, pdu, pdu}, detail},
      line);
}

TEST(AdviceCases, CoverEverySettingOfEverySymptom) {
  for (std::size_t index = 0; index < symptom_rules.size(); ++index) {
    const auto symptom = static_cast<Symptom>(index);
    std::set<std::string> named;
    for (const char* line : {on_rtu, on_mbap, R"({"tcp": "barn:502", "markers": false})"}) {
      const Installation site(Json::parse(line));
      for (const double detail : {0, 12}) {
        const Advice advice = advice_on(symptom, detail, site.settings.lines[0]);
        for (const Named& one : settings_in(advice.text)) named.insert(one.key);
      }
    }
    std::set<std::string> tried;
    for (const Cure& cure : cures()) {
      if (cure.symptom == symptom) tried.insert(cure.keys.begin(), cure.keys.end());
    }
    EXPECT_EQ(named, tried) << rule_of(symptom).kind;
  }
}

TEST(AdviceCases, NameOnlyValuesThatLoadWhereTimesAndSettingsAreAtTheirLimits) {
  const Json at_limits = Json::parse(R"({"response_timeout_ms": 600000, "gap_ms": 60000,
                                         "error_retries": 20, "timeout_retries": 20})");
  for (const Cure& cure : cures()) {
    if (cure.symptom == Symptom::unrouted_unit) continue;
    for (const Json& more : {Json::object(), at_limits}) {
      Json line = Json::parse(cure.line);
      line.update(more);
      Installation site(line);
      const bool is_address =
          cure.symptom == Symptom::other_address || cure.symptom == Symptom::new_address;
      const Advice advice = advice_on(cure.symptom, is_address ? 255 : 1e7, site.settings.lines[0]);
      std::set<std::string> keys;
      for (const Named& named : settings_in(advice.text)) {
        if (cure.keys.contains(named.key)) keys.insert(named.key);
      }
      follow(advice, keys, site);
      EXPECT_NO_THROW(site.reload()) << rule_of(cure.symptom).kind;
    }
  }
}

}  // namespace
}  // namespace rtugate::test
