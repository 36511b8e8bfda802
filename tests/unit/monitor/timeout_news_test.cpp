#include "gateway/monitor/records/timeout_news.hpp"

#include <gtest/gtest.h>

namespace rtugate::test {
namespace {

TEST(TimeoutNews, IsThatItHasStretchedHasDoubledOrIsBack) {
  TimeoutNews news;
  const Time now;
  EXPECT_FALSE(news.take_news(std::nullopt, now));
  EXPECT_TRUE(news.take_news(1000ms, now));
  EXPECT_FALSE(news.take_news(1999ms, now));
  EXPECT_FALSE(news.take_news(600ms, now));
  EXPECT_TRUE(news.take_news(2000ms, now));
  EXPECT_TRUE(news.take_news(std::nullopt, now));
  EXPECT_FALSE(news.take_news(std::nullopt, now));
}

TEST(TimeoutNews, OfADeviceThatWaversIsRareAndEndsWithTheTruth) {
  TimeoutNews news;
  const Time start;
  int told = 0;
  for (Time now = start; now < start + 10min; now += 1s) {
    told += news.take_news(1s, now) ? 1 : 0;
    told += news.take_news(std::nullopt, now) ? 1 : 0;
  }
  EXPECT_EQ(told, 4);
  EXPECT_FALSE(news.take_news(1s, start + 10min - 1ns));
  EXPECT_TRUE(news.take_news(1s, start + 10min));
}

}  // namespace
}  // namespace rtugate::test
