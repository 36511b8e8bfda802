#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "config/load.hpp"

namespace rtugate::test {
namespace {

Expected<Configuration> load_line(std::string_view keys) {
  return parse_configuration(fmt::format(R"({{"lines": [{{"name": "a", {}}}]}})", keys), "file");
}

TEST(KeysForOddDevices, AreRead) {
  const LineSettings bus = load_line(R"("serial": "a", "acknowledgements": "Lenient", "devices": [
      {"address": 129, "reply_address": 81}, {"address": 3, "reply_address": 3},
      {"address": 2, "reply_address": "any", "acknowledgements": "strict"}])")
                               ->settings.lines[0];
  EXPECT_EQ(bus.device(Address{129}).reply_address, ReplyAddress{Address{81}});
  EXPECT_EQ(bus.device(Address{129}).acknowledgements, Acknowledgements::lenient);
  EXPECT_EQ(bus.device(Address{3}).reply_address, ReplyAddress{});
  EXPECT_TRUE(bus.device(Address{2}).reply_address.is_any);
  EXPECT_EQ(bus.device(Address{2}).acknowledgements, Acknowledgements::strict);

  const LineSettings meter = load_line(R"("udp": "meter:502", "framing": "mbap",
      "transaction_ids": "ignored", "frame_silence_ms": 80)")
                                 ->settings.lines[0];
  EXPECT_EQ(meter.transport.name(), "meter:502/udp");
  EXPECT_FALSE(meter.replies_name_their_request());
  EXPECT_EQ(meter.defaults.effective_frame_silence(), 80ms);
}

TEST(KeysForOddDevices, AreRefusedWhereTheyWouldMisleadOrDoNothing) {
  const std::map<std::string_view, std::string_view> complaints{
      {R"("serial": "a", "devices": [{"address": 1, "reply_address": 2}, {"address": 2}])",
       "devices[0].reply_address: 2: the replies of address 2 carry it too"},
      {R"("serial": "a", "devices": [{"address": 1, "reply_address": 9},
          {"address": 2, "reply_address": 9}])",
       "the replies of address 2 carry it too"},
      {R"("serial": "a", "devices": [{"address": 1, "reply_address": "0x51"}])",
       R"(expected "any", or a number)"},
      {R"("serial": "a", "reply_address": 2)", "reply_address"},
      {R"("tcp": "a:1", "framing": "mbap", "devices": [{"address": 1, "reply_address": 2}])",
       "may answer as any unit"},
      {R"("tcp": "a:1", "transaction_ids": "ignored")", R"(goes with "framing": "mbap" only)"},
      {R"("tcp": "a:1", "udp": "a:1")", "expected either"},
      {R"("udp": ":1")", "expected a host"},
      {R"("udp": "a:1", "connect_timeout_ms": 5)", R"(goes with "tcp" only)"},
      {R"("udp": "a:1", "devices": [{"address": 1, "retry_writes": true}])", "sent once"}};
  for (const auto& [keys, complaint] : complaints) {
    const auto loaded = load_line(keys);
    ASSERT_FALSE(loaded) << keys;
    EXPECT_THAT(loaded.problem().message, testing::HasSubstr(std::string(complaint)));
  }
}

}  // namespace
}  // namespace rtugate::test
