#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "config/load.hpp"

namespace rtugate::test {
namespace {

using testing::HasSubstr;

Expected<Configuration> site_with(const std::string& listener, const std::string& masters = "{}",
                                  const std::string& line = "") {
  return parse_configuration(R"({"lines": [{"name": "a", "serial": "a")" + line +
                                 R"(}], "listeners": [{"listen": ":502"}, {)" + listener +
                                 R"(}], "masters": [)" + masters + "]}",
                             "/etc/file");
}

std::string problem_of(const Expected<Configuration>& loaded) {
  return loaded ? "" : loaded.problem().message;
}

std::string inverter() { return R"("name": "inverter", "serial": "b", "routes": [])"; }

TEST(ASerialListener, TakesALinesKeysAndIsNamedByItsPath) {
  const auto loaded = site_with(R"("pty": "v", "framing": "ascii", "baud": 9600, "routes": [])");
  const ListenerSettings& listener = loaded->settings.listeners[1];
  EXPECT_EQ(loaded->settings.listeners[0].name, ":502");
  EXPECT_EQ(listener.name, "/etc/v");
  EXPECT_TRUE(listener.has_virtual_port());
  EXPECT_EQ(to_string(listener.port->defaults.wire), "9600 7E1");
}

TEST(ASerialListener, IsRefusedWithAReason) {
  for (const auto& [listener, reason] :
       {std::pair{R"("serial": "b")", R"(needs "routes")"},
        {R"("serial": "b", "listen": ":503", "routes": [])", "expected either"},
        {R"("pty": "./a", "routes": [])", R"(the line "a" has this port)"},
        {R"("name": ":502", "serial": "b", "routes": [])", "has this name"},
        {R"("serial": "b", "framing": "mbap", "routes": [])", R"(takes "rtu" or "ascii")"},
        {R"("serial": "b", "max_connections": 1, "routes": [])", R"("listen" only)"},
        {R"("pty": "b", "direction": {}, "routes": [])", R"("serial" only)"},
        {R"("listen": ":503", "baud": 9600)", R"("serial" or "pty" only)"},
        {R"("listen": ":503", "framing": "ascii")", R"(takes "mbap" or "rtu")"}}) {
    EXPECT_THAT(problem_of(site_with(listener)), HasSubstr(reason));
  }
}

TEST(ASerialMaster, NeedsARuleThatCanMatchIt) {
  EXPECT_THAT(problem_of(site_with(inverter(), R"({"from": "0.0.0.0/0"}, {"listener": ":502"})")),
              HasSubstr(R"(add {"listener": "inverter"})"));
  EXPECT_THAT(problem_of(site_with(inverter(), R"({"listener": "invertor"})")),
              HasSubstr("no listener has this name"));
  EXPECT_THAT(problem_of(site_with(inverter(), R"({"listener": "inverter", "role": "a"})")),
              HasSubstr("never matches"));
}

TEST(ARuleForAListener, HidesOnlyTheRulesForThatOne) {
  const auto is_hidden = [](const char* masters) {
    const auto loaded = site_with(inverter(), masters);
    return std::ranges::any_of(loaded->warnings,
                               [](auto& text) { return text.find("hidden") != std::string::npos; });
  };
  EXPECT_FALSE(is_hidden(R"({"listener": "inverter"}, {})"));
  EXPECT_FALSE(is_hidden(R"({"from": ["0.0.0.0/0", "::/0"]}, {"listener": "inverter"})"));
  EXPECT_TRUE(is_hidden(R"({}, {"listener": "inverter"})"));
}

TEST(KeysThatServeFromMemory, NeedAGreatestAge) {
  for (const std::string key : {"read_ahead", "refresh", "listen_only"}) {
    EXPECT_THAT(problem_of(site_with(inverter(), "{}", ", \"" + key + "\": true")),
                HasSubstr("cache_ms"));
  }
  const auto loaded =
      site_with(inverter(), "{}",
                R"(, "refresh": true, "cache_ms": 9, "devices": [{"address": 1, "cache_ms": 0}])");
  EXPECT_FALSE(loaded->settings.lines[0].device(Address{1}).refresh);
  EXPECT_THAT(problem_of(site_with(inverter(), "{}",
                                   R"(, "listen_only": true, "cache_ms": 9, "refresh": true)")),
              HasSubstr("never sends"));
}

}  // namespace
}  // namespace rtugate::test
