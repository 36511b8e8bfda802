#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <utility>

#include "config/load.hpp"

namespace rtugate::test {
namespace {

TEST(ARegisterInAFlag, IsDecimalOrHex) {
  for (const auto& [text, address] :
       {std::pair{"0", 0}, {"010", 10}, {"65535", 65535}, {"0x7531", 30001}, {"0XffFF", 65535}}) {
    const auto read = register_from_flag("--input", text);
    ASSERT_TRUE(read) << text;
    EXPECT_EQ(*read, address);
  }
}

TEST(ARegisterInAFlag, IsNothingElse) {
  for (const char* text : {"", "-1", "65536", "0x", "0x10000", "0x-1", "1F", "1.5", "1 "}) {
    const auto read = register_from_flag("--input", text);
    ASSERT_FALSE(read) << text;
    EXPECT_THAT(read.problem().message, testing::StartsWith("--input "));
  }
}

}  // namespace
}  // namespace rtugate::test
