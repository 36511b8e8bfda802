#include "gateway/values/conversion.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/support/maps.hpp"

namespace rtugate::test {
namespace {

using namespace values;
using testing::HasSubstr;

/// Of the last register or part that this entry gives.
class Converted {
 public:
  explicit Converted(const std::string& type, const std::string& more = "",
                     const std::string& top = "")
      : map_(map_of({entry("v", 0, type, more)}, top)) {}

  std::string read(const Words& words, int exponent = 0) const {
    const auto value = value_of(map_->registers.back(), words, exponent);
    if (!value) return "none: " + value.problem().message;
    return (value->number ? to_string(*value->number) : "") +
           (value->text ? "=" + *value->text : "");
  }
  Words write(std::string_view typed, const Words& present = {}) const {
    const auto words = words_for(map_->registers.back(), typed, 0, present);
    return words ? *words : Words{};
  }
  std::string refusal(std::string_view typed) const {
    const auto words = words_for(map_->registers.back(), typed);
    return words ? "none" : words.problem().message;
  }

 private:
  std::shared_ptr<const Map> map_;
};

const std::string low_byte = R"(, "byte_order": "little")";
const std::string low_word = R"(, "word_order": "little")";

TEST(EveryType, IsDecodedExactly) {
  EXPECT_EQ(Converted("uint16").read({0xFFFB}), "65531");
  EXPECT_EQ(Converted("int16").read({0xFFFB}), "-5");
  EXPECT_EQ(Converted("uint32").read({0x8000, 1}), "2147483649");
  EXPECT_EQ(Converted("int32").read({0x8000, 0}), "-2147483648");
  EXPECT_EQ(Converted("uint64").read({0xFFFF, 0xFFFF, 0xFFFF, 0xFFFE}), "18446744073709551614");
  EXPECT_EQ(Converted("int64").read({0x8000, 0, 0, 0}), "-9223372036854775808");
  EXPECT_EQ(Converted("float32").read({0x4366, 0x199A}), "230.1");
  EXPECT_EQ(Converted("float64").read({0x3FF8, 0, 0, 0}), "1.5");
  EXPECT_EQ(Converted("string", R"(, "length": 3)").read({0x4142, 0x4320, 0}), "=ABC");
}

TEST(BothOrders, ApplyEachByItself) {
  EXPECT_EQ(Converted("uint32", low_word).write("0x0A0B0C0D"), (Words{0x0C0D, 0x0A0B}));
  EXPECT_EQ(Converted("uint32", low_byte).write("0x0A0B0C0D"), (Words{0x0B0A, 0x0D0C}));
  EXPECT_EQ(Converted("uint32", low_word, R"("byte_order": "little",)").write("0x0A0B0C0D"),
            (Words{0x0D0C, 0x0B0A}));
  EXPECT_EQ(Converted("uint64", low_word).write("0x0001000200030004"), (Words{4, 3, 2, 1}));
  EXPECT_EQ(Converted("uint16", low_byte).read({0x0100}), "1");
  EXPECT_EQ(Converted("string", R"(, "length": 2)" + low_byte + low_word).read({0x4241, 0x4443}),
            "=ABCD");
  EXPECT_EQ(Converted("bool", R"(, "bit": 0)" + low_byte).read({0x0001}), "1");
  EXPECT_EQ(Converted("uint16", R"(, "bit": 0, "bits": 4)" + low_byte).read({0x0500}), "5");
}

TEST(AScaledValue, HasNoBinaryNoise) {
  EXPECT_EQ(Converted("uint16", R"(, "scale": 0.1)").read({2301}), "230.1");
  EXPECT_EQ(Converted("uint16", R"(, "scale": 0.1, "offset": -273.15)").read({2731}), "-0.05");
  EXPECT_EQ(Converted("float32", R"(, "scale": 1000)").read({0x4366, 0x199A}), "230100");
  EXPECT_EQ(Converted("uint16", R"(, "scale": -1)").read({0}), "0");
  EXPECT_EQ(Converted("uint16", R"(, "scale": 2, "offset": 1)").read({1234}, -2), "25.68");
}

TEST(WhatIsReservedOrNoNumber, IsNoValueUnlessItHasALabel) {
  const std::string top =
      R"("sentinels": {"int16": {"-32768": "Absent"}, "uint16": {"0xFFFF": "Open"}},)";
  EXPECT_EQ(Converted("int16", R"(, "scale": 0.1)", top).read({0x8000}), "none: reserved: Absent");
  EXPECT_EQ(Converted("int16", "", top).read({0xFFFF}), "-1");
  EXPECT_EQ(Converted("uint16", R"(, "enum": {"65535": "Off"})", top).read({0xFFFF}), "65535=Off");
  EXPECT_EQ(Converted("uint16", R"(, "parts": [{"name": "p", "bit": 3}])", top).read({0xFFFF}),
            "none: reserved: Open");
  EXPECT_EQ(Converted("float32").read({0x7FC0, 0}), "none: not a number");
  EXPECT_EQ(Converted("float32").read({0xFF80, 0}), "none: not a number");
}

TEST(AnExponentThatAMapFailsToReserve, DoesNotMakeAValueZero) {
  const auto map = map_of({entry("SF", 0, "int16")});
  EXPECT_FALSE(exponent_of(map->registers[0], {0x8000}));
  EXPECT_EQ(*exponent_of(map->registers[0], {0xFFF6}), -10);
}

TEST(AnEnumeration, GivesItsNumberAndItsTextIfItHasOne) {
  const Converted state("uint16", R"(, "enum": "state", "scale": 10)",
                        R"("enums": {"state": {"0x1": "Running"}},)");
  EXPECT_EQ(state.read({1}), "10=Running");
  EXPECT_EQ(state.read({2}), "20");
  EXPECT_EQ(state.write("running"), Words{1});
  EXPECT_THAT(state.refusal("Runing"), HasSubstr(R"(did you mean "Running"?)"));
}

TEST(ALabelThatIsANumber, IsWrittenAsTheLabelUnlessItCouldBeEither) {
  EXPECT_EQ(Converted("uint16", R"(, "enum": {"2": "9600"})").write("9600"), Words{2});
  EXPECT_THAT(Converted("uint16", R"(, "enum": {"2": "9600"})").refusal("4800"),
              HasSubstr("one of: 9600"));
  const Converted stop_bits("uint16", R"(, "enum": {"0": "1", "1": "2"})");
  EXPECT_THAT(stop_bits.refusal("1"), HasSubstr("may mean 0 or 1"));
  EXPECT_EQ(stop_bits.write("0x1"), Words{1});
}

TEST(AString, StaysPrintable) {
  const Converted label("string", R"(, "length": 2)");
  EXPECT_EQ(label.read({0x41FF, 0x0042}), R"(=A\xFF\x00B)");
  EXPECT_EQ(label.write("abc"), (Words{0x6162, 0x6300}));
  EXPECT_THAT(label.refusal("abcde"), HasSubstr("up to 4 characters"));
  EXPECT_THAT(label.refusal("ä"), HasSubstr("ASCII"));
}

TEST(AWrittenValue, KeepsToTheLimitsAndTheType) {
  const Converted set_point("int16",
                            R"(, "scale": 0.1, "offset": 1, "write_min": -5, "write_max": 5000)");
  EXPECT_EQ(set_point.write("22.3"), Words{213});
  EXPECT_EQ(set_point.write("-5"), Words{0xFFC4});
  EXPECT_THAT(set_point.refusal("-5.01"), HasSubstr("write_min of -5"));
  EXPECT_THAT(set_point.refusal("5001"), HasSubstr("write_max of 5000"));
  EXPECT_THAT(set_point.refusal("4000"), HasSubstr("-32768 to 32767"));
  for (const char* typed : {"-1", "65536", "1.5", "21,5", "nan", "", "0x", "1e99"})
    EXPECT_NE(Converted("uint16").refusal(typed), "none") << typed;
  EXPECT_NE(Converted("float32").refusal("1e39"), "none");
  EXPECT_NE(Converted("int64").refusal("-9223372036854775809"), "none");
  EXPECT_NE(Converted("uint16", R"(, "scale": 0)").refusal("0"), "none");
}

TEST(AWrittenBitField, KeepsTheOtherBits) {
  const Converted mode("uint16", R"(, "bit": 4, "bits": 4)");
  EXPECT_EQ(mode.write("2", {0xABCD}), Words{0xAB2D});
  EXPECT_THAT(mode.refusal("16"), HasSubstr("0 to 15"));
  EXPECT_EQ(Converted("bool", R"(, "bit": 15)").write("0", {0xFFFF}), Words{0x7FFF});
}

}  // namespace
}  // namespace rtugate::test
