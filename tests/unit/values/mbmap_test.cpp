#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/support/maps.hpp"

namespace rtugate::test {
namespace {

using namespace values;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::StartsWith;

std::string refusal_of(const std::string& text) {
  const auto map = parse_map(text, "m.json");
  return map ? "none" : map.problem().message;
}

std::vector<std::string> selected(const Map& map, const std::vector<std::string>& names = {}) {
  const auto registers = map.select(names, false);
  if (!registers) return {registers.problem().message};
  std::vector<std::string> found;
  for (const Register* one : *registers) found.push_back(one->name);
  return found;
}

TEST(AMap, HasTheFourTablesAtTheWiresAddresses) {
  const auto map =
      map_of({R"({"name": "a", "area": "coil", "address": 1, "type": "bool"})",
              R"({"name": "b", "area": "discrete", "address": "0x10", "type": "bool"})",
              R"({"name": "c", "area": "input", "address": "65533", "type": "int64"})",
              entry("d", 7, "string", R"(, "length": 3)")},
             R"("address_base": 1,)");
  std::vector<Block> blocks;
  for (const Register& one : map->registers) blocks.push_back(one.block);
  using enum Table;
  EXPECT_THAT(blocks,
              ElementsAre(Block{coils, 0, 1}, Block{discrete_inputs, 15, 1},
                          Block{input_registers, 65532, 4}, Block{holding_registers, 6, 3}));
}

TEST(AMap, MayHaveKeysThatBearOnNoValueAndAByteOrderMark) {
  EXPECT_EQ(refusal_of(
                "\xEF\xBB\xBF" +
                map_text(entry("a", 0, "uint16", R"(, "x_icon": [1], "role": "model", "unit": "")"),
                         R"("baudrate": "fast", "firmware_min": "2", "later": null,)")),
            "none");
}

TEST(AFaultyRegister, IsNamedWithItsFileAndTheCause) {
  const std::vector<std::pair<std::string, std::string>> faults{
      {entry("E", 0, "float"), R"(did you mean "float32"?)"},
      {entry("E", 0, "bcd"), R"(type: "bcd")"},
      {entry("E", 65535, "uint32"), "from 0 to 65534"},
      {entry("E", 0, "string"), R"("length" is missing)"},
      {entry("E", 0, "bool"), R"("bit" is missing)"},
      {entry("E", 0, "uint16", R"(, "bit": 12, "bits": 5)"), "from 1 to 4"},
      {entry("E", 0, "int16", R"(, "bit": 0, "bits": 5)"), R"(only a "uint16")"},
      {entry("E", 0, "uint16", R"(, "scale": "0,1")"), "scale"},
      {entry("E", 0, "uint16", R"(, "word_order": "CDAB")"), "big, little"},
      {entry("E", 0, "uint16", R"(, "enum": "state")"), "no table of this name"},
      {entry("E", 0, "uint16", R"(, "enum": {"1": "a", "0x1": "b"})"), "the same number"},
      {entry("E", 0, "uint16", R"(, "enum": {"on": "a"})"), "whole number"},
      {entry("E", 0, "uint16", R"(, "write_min": 2, "write_max": 1)"), "write_max"},
      {entry("E", 0, "uint16", R"(, "scale_factor": "SF")"), "no register has this name"},
      {entry("E", 0, "uint16", R"(, "scale_factor": "E")"), "neither bits nor a scale_factor"},
      {entry("E", 0, "float32", R"(, "parts": [{"name": "p", "bit": 0}])"), "can have parts"},
      {entry("E", 0, "uint16",
             R"(, "parts": [{"name": "p", "bit": 0, "bits": 2}, {"name": "q", "bit": 1}])"),
       "overlaps"},
      {entry("E", 0, "string",
             R"(, "length": 2, "parts": [{"name": "p", "offset": 1, "type": "int32"}])"),
       "offset"},
      {R"({"name": "E", "area": "coil", "address": 0, "type": "uint16"})", R"(only be "bool")"},
      {R"({"name": "E", "area": "input", "address": 0, "type": "int16", "access": "RW"})",
       "cannot be written"}};
  for (const auto& [faulty, cause] : faults) {
    EXPECT_THAT(refusal_of(map_text(entry("fine", 9) + ',' + faulty)),
                AllOf(StartsWith(R"(m.json: register "E": registers[1])"), HasSubstr(cause)));
  }
}

TEST(AFaultyFile, IsRefusedWithTheCause) {
  EXPECT_THAT(refusal_of(R"({"mbmap": 3})"), HasSubstr("mbmap: 3: only version 2"));
  EXPECT_THAT(refusal_of("@mbmap=1\n@vendor=V\n"), HasSubstr("version 1"));
  EXPECT_THAT(refusal_of(R"({"lines": []})"), HasSubstr(R"("mbmap" is missing)"));
  EXPECT_THAT(refusal_of(map_text(entry("a", 0, "int16", R"(, "address": 1)"))),
              HasSubstr("repeated"));
  EXPECT_THAT(refusal_of(map_text("", R"("sentinels": {"int16": {"0x8000": "x"}},)")),
              HasSubstr("32768 does not fit"));
  EXPECT_THAT(refusal_of(map_text("", R"("sentinels": {"float32": {"0": "x"}},)")),
              HasSubstr("sentinels.float32"));
  EXPECT_THAT(refusal_of(map_text("", R"("max_read_registers": 126,)")), HasSubstr("1 to 125"));
}

TEST(AMap, HasALimitOnItsRegisters) {
  std::string registers = entry("r", 0);
  for (std::size_t count = 1; count < max_registers; ++count) registers += ',' + entry("r", 0);
  EXPECT_EQ(refusal_of(map_text(registers)), "none");
  EXPECT_THAT(refusal_of(map_text(registers + ',' + entry("r", 0))), HasSubstr("10000"));
}

TEST(ARepeatedName, GetsItsAddressAndStaysUnique) {
  const auto map = map_of({entry("E", 1), entry("E", 2), entry("E", 2, "int16"), entry("E @1", 3)});
  EXPECT_THAT(selected(*map), ElementsAre("E @1 #2", "E @2", "E @2 #2", "E @1"));
  EXPECT_THAT(selected(*map, {"E"}), ElementsAre("E @1 #2", "E @2", "E @2 #2"));
  EXPECT_THAT(selected(*map, {"E @2"}), ElementsAre("E @2"));
  EXPECT_THAT(map->to_write("E").problem().message, HasSubstr("its name is repeated"));
}

TEST(ASelection, IsWhatCanOnlyBeReadOrElseTheNamesAndGroups) {
  const auto map = map_of(
      {entry("Voltage", 0), entry("Limit", 1, "uint16", R"(, "access": "RW", "group": "Setup")"),
       entry("Reset", 2, "uint16", R"(, "access": "W", "group": "Setup")"),
       entry("Word", 3, "uint16", R"(, "parts": [{"name": "Run", "bit": 0}])")});
  EXPECT_THAT(selected(*map), ElementsAre("Voltage", "Word", "Word: Run"));
  EXPECT_THAT(selected(*map, {"Word", "Setup"}), ElementsAre("Limit", "Word", "Word: Run"));
  EXPECT_THAT(selected(*map, {"Reset"}), ElementsAre(HasSubstr("never read")));
  EXPECT_THAT(selected(*map, {"Votlage"}), ElementsAre(HasSubstr(R"(did you mean "Voltage"?)")));
}

TEST(WhatWouldChangeAValueAndIsNotSupported, IsRefusedByNameOnceItIsSelected) {
  const auto map =
      map_of({entry("Voltage", 0), entry("Energy", 1, "int16", R"(, "firmware_min": "2")"),
              entry("Power", 2, "int16", R"(, "scale_factor": "Energy")"),
              entry("Label", 3, "string", R"(, "length": 11)")},
             R"("max_read_registers": 10,)");
  EXPECT_THAT(selected(*map),
              ElementsAre(HasSubstr(R"(register "Energy": firmware_min is not supported)")));
  EXPECT_THAT(selected(*map, {"Power"}), ElementsAre(HasSubstr("firmware_min")));
  EXPECT_THAT(selected(*map, {"Label"}), ElementsAre(HasSubstr("max_read_registers")));
  EXPECT_THAT(selected(*map, {"Voltage"}), ElementsAre("Voltage"));
}

TEST(AWrite, IsRefusedWhereItWouldChangeMoreOrIsNotAllowed) {
  const auto map = map_of(
      {entry("Voltage", 0), entry("Bit", 1, "bool", R"(, "bit": 0, "access": "W")"),
       entry("Word", 3, "uint16", R"(, "access": "RW", "parts": [{"name": "Run", "bit": 0}])")});
  EXPECT_THAT(map->to_write("Voltage").problem().message, HasSubstr("never written"));
  EXPECT_THAT(map->to_write("Bit").problem().message, HasSubstr("other bits"));
  EXPECT_THAT(map->to_write("Word: Run").problem().message, HasSubstr("only as a whole"));
  EXPECT_EQ((*map->to_write("Word"))->block.first, 3);
}

}  // namespace
}  // namespace rtugate::test
