#include <gtest/gtest.h>

#include "config/text_file.hpp"

namespace rtugate::test {
namespace {

Expected<std::string> decoded(std::u16string_view units, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : units) {
    for (const bool high : {big_endian, !big_endian}) bytes += static_cast<char>(unit >> 8 * high);
  }
  return decode_text(bytes);
}

TEST(Utf16, BecomesUtf8AtBothEndsOfEachLength) {
  for (const bool big_endian : {false, true}) {
    EXPECT_EQ(
        *decoded(u"\uFEFF\x7F\u0080\u07FF\u0800\uD7FF\uE000\uFFFF\U00010000\U0010FFFF", big_endian),
        "\x7F\u0080\u07FF\u0800\uD7FF\uE000\uFFFF\U00010000\U0010FFFF");
  }
}

TEST(Utf16, IsRefusedWithHalfAPairOrHalfAUnit) {
  for (const auto* units : {u"a\xD800", u"a\xD800z", u"a\xDC00\xDC00", u"a\xD800\xD800"}) {
    EXPECT_FALSE(decoded(units, false));
  }
  EXPECT_FALSE(decode_text(std::string_view("a\0b", 3)));
}

}  // namespace
}  // namespace rtugate::test
