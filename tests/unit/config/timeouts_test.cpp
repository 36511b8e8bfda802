#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "config/load.hpp"

namespace rtugate::test {
namespace {

using testing::EndsWith;

/// Each argument is a key and its value, or empty.
Expected<Configuration> load_with(std::string_view line, std::string_view device = "",
                                  std::string_view master = "") {
  const auto comma = [](std::string_view keys) { return keys.empty() ? "" : ","; };
  return parse_configuration(
      fmt::format(R"({{"lines": [{{"name": "a", "serial": "a", "devices": [{{"address": 1{}{}}}])"
                  R"({}{}}}], "masters": [{{{}}}]}})",
                  comma(device), device, comma(line), line, master),
      "file");
}

std::string timeout_key(std::string_view value) {
  return value.empty() ? "" : fmt::format(R"("response_timeout_ms": {})", value);
}

using TimeAndRule = std::pair<Duration, TimeoutRule>;

TimeAndRule timeout_of(int address, std::string_view line, std::string_view device) {
  const Settings settings = load_with(timeout_key(line), timeout_key(device))->settings;
  const DeviceSettings& found = settings.lines[0].device(static_cast<Address>(address));
  return {found.response_timeout, found.timeout_rule};
}

TEST(TheResponseTimeout, StretchesUnlessItIsANumber) {
  EXPECT_EQ(timeout_of(1, "", ""), TimeAndRule(500ms, TimeoutRule::stretches));
  EXPECT_EQ(timeout_of(1, "500", ""), TimeAndRule(500ms, TimeoutRule::fixed));
  for (const char* word : {R"("auto")", R"("Auto")"}) {
    EXPECT_EQ(timeout_of(1, word, ""), TimeAndRule(500ms, TimeoutRule::stretches_and_shrinks));
  }
}

TEST(TheResponseTimeout, OfADeviceReplacesItsLinesForThatDeviceOnly) {
  const TimeAndRule learned(500ms, TimeoutRule::stretches_and_shrinks);
  const TimeAndRule fixed(80ms, TimeoutRule::fixed);
  EXPECT_EQ(timeout_of(1, "80", R"("auto")"), learned);
  EXPECT_EQ(timeout_of(2, "80", R"("auto")"), fixed);
  EXPECT_EQ(timeout_of(1, R"("auto")", "80"), fixed);
  EXPECT_EQ(timeout_of(2, R"("auto")", "80"), learned);
  EXPECT_EQ(timeout_of(2, "", "80"), TimeAndRule(500ms, TimeoutRule::stretches));
}

TEST(TheResponseTimeout, NamesWhatItTakesWhenItIsWrong) {
  for (const char* value : {R"("500")", R"("automatic")", R"("")", "true", "null", "[500]"}) {
    EXPECT_EQ(load_with("", timeout_key(value)).problem().message,
              fmt::format(R"(file: lines[0].devices[0].response_timeout_ms: {}: expected "auto", )"
                          "or a number without quotes from 1 to 600000",
                          value));
  }
  EXPECT_THAT(load_with(timeout_key("0")).problem().message, EndsWith("from 1 to 600000"));
}

TEST(AnswerWithin, IsATimeOrAbsent) {
  EXPECT_EQ(load_with("")->settings.masters[0].answer_within, std::nullopt);
  EXPECT_EQ(load_with("", "", R"("answer_within_ms": 85.5)")->settings.masters[0].answer_within,
            85'500us);
  EXPECT_EQ(load_with("", "", R"("answer_within_ms": 0)").problem().message,
            "file: masters[0].answer_within_ms: 0: expected a number from 1 to 3600000");
  EXPECT_THAT(load_with("", "", R"("answer_within_ms": "900")").problem().message,
              EndsWith("without quotes"));
}

}  // namespace
}  // namespace rtugate::test
