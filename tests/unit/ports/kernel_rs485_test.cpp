#include "gateway/ports/kernel_rs485.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

namespace rtugate::test {
namespace {

using Polarity = DirectionSettings::Polarity;
using testing::EndsWith;
using testing::FieldsAre;
using testing::HasSubstr;

constexpr std::uint32_t on = SER_RS485_ENABLED;
constexpr std::uint32_t high = SER_RS485_RTS_ON_SEND;
constexpr std::uint32_t low = SER_RS485_RTS_AFTER_SEND;
constexpr std::uint32_t terminated = SER_RS485_TERMINATE_BUS;

auto asked(const DirectionSettings& settings, const serial_rs485& found) {
  serial_rs485 kept{};
  EXPECT_FALSE(set_rs485_mode(settings, found, [&](const serial_rs485& mode) {
    kept = mode;
    return 0;
  }));
  return std::tuple(kept.flags, kept.delay_rts_before_send, kept.delay_rts_after_send);
}

std::string refusal(const DirectionSettings& settings, const Rs485Driver& driver) {
  return set_rs485_mode(settings, {}, driver).value_or(Problem{}).message;
}

Rs485Driver applying(const serial_rs485& applied) {
  return [applied](serial_rs485& mode) {
    mode = applied;
    return 0;
  };
}

/// As Linux 6.1 has it: one polarity, and an error for a delay after sending.
int sc16is752(serial_rs485& mode) {
  if (mode.delay_rts_after_send != 0) return EINVAL;
  mode.flags = on | low;
  return 0;
}

TEST(AModeThatIsOn, KeepsWhatTheSettingsLeaveOut) {
  const serial_rs485 board{on | low | terminated, 3, 4};
  EXPECT_THAT(asked({}, board), FieldsAre(on | low | terminated, 3, 4));
  EXPECT_THAT(asked({.polarity = Polarity::high}, board), FieldsAre(on | high | terminated, 3, 4));
  EXPECT_THAT(asked({.delay_before = 0ms}, board), FieldsAre(on | low | terminated, 0, 4));
  EXPECT_THAT(asked({.delay_after = 1200us}, board), FieldsAre(on | low | terminated, 3, 2));
}

TEST(AModeThatIsOff, StartsFromTheDefaultsAtEachOpening) {
  EXPECT_THAT(asked({}, {low, 3, 4}), FieldsAre(on | high, 0, 0));
  EXPECT_THAT(asked({}, {}), FieldsAre(on | high, 0, 0));
  EXPECT_THAT(asked({.polarity = Polarity::low, .delay_before = 5ms}, {high, 3, 4}),
              FieldsAre(on | low, 5, 0));
}

TEST(ARefusal, NamesWhatTheDriverWouldTake) {
  const DirectionSettings settings{
      .polarity = Polarity::high, .delay_before = 1500us, .delay_after = 3ms};
  const DirectionSettings inverted{.polarity = Polarity::low};
  EXPECT_THAT(refusal(settings, sc16is752),
              EndsWith(R"(would take "polarity": "low" and "delay_after_ms": 0)"));
  EXPECT_THAT(refusal(settings, applying({on | high, 1, 3})),
              EndsWith(R"(would take "delay_before_ms": 1)"));
  EXPECT_THAT(refusal(inverted, applying({on | high})),
              EndsWith(R"(would take "polarity": "high")"));
  EXPECT_THAT(refusal(inverted, applying({on})), EndsWith(R"(would take no "polarity")"));
}

TEST(ADriver, MayChooseWhatTheSettingsLeaveOut) {
  EXPECT_EQ(refusal({.delay_before = 2ms}, sc16is752), "");
}

TEST(ADriver, HasNoModeIfItFailsOrLeavesItOff) {
  EXPECT_THAT(refusal({}, applying({})), HasSubstr("no RS-485 mode"));
  EXPECT_THAT(refusal({.delay_after = 1ms}, [](serial_rs485&) { return EINVAL; }),
              HasSubstr("no RS-485 mode (Invalid argument)"));
}

}  // namespace
}  // namespace rtugate::test
