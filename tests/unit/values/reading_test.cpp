#include "gateway/values/reading.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <functional>
#include <utility>

#include "common/modbus/blocks.hpp"
#include "common/simulator/device.hpp"
#include "tests/support/maps.hpp"

namespace rtugate::test {
namespace {

using namespace values;
using testing::ElementsAre;
using testing::IsEmpty;
using testing::SizeIs;

/// Register r holds 1000 + r.
class Meter {
 public:
  explicit Meter(const std::vector<std::string>& entries, const std::string& top = "",
                 std::optional<int> max_hole = 0, const std::vector<std::string>& names = {})
      : map_(map_of(entries, top)),
        registers_(*map_->select(names, false)),
        planner_(*map_, max_hole) {}

  /// The reads that it took, as "first+count".
  std::vector<std::string> scrape() {
    std::vector<std::string> reads;
    Reading reading(registers_, planner_, now);
    while (const auto request = reading.request()) {
      const Block block = block_read(*request).value();
      reads.push_back(std::to_string(block.first) + '+' + std::to_string(block.count));
      const auto instead = fault ? fault(block) : std::nullopt;
      reading.take(instead.value_or(device.execute(*request)), now);
    }
    samples_ = reading.samples();
    now += 15s;
    return reads;
  }

  bool is_up() const { return samples_.has_all(registers_); }
  std::string value(std::size_t index) const {
    const auto value = samples_.value(*registers_[index]);
    if (!value) return value.problem().message;
    return value->number ? to_string(*value->number) : value->text.value();
  }
  std::vector<std::string> missing() const {
    std::vector<std::string> names;
    for (const Register* one : registers_) {
      if (!samples_.value(*one)) names.push_back(one->name);
    }
    return names;
  }

  void fail(const Pdu& reply, const std::function<bool(const Block&)>& where) {
    fault = [=](const Block& read) { return where(read) ? std::optional(reply) : std::nullopt; };
  }

  sim::Device device{Address{1}};
  std::function<std::optional<Pdu>(const Block&)> fault;
  Time now;

 private:
  std::shared_ptr<const Map> map_;
  Registers registers_;
  Planner planner_;
  Samples samples_;
};

std::vector<std::string> neighbours(int count, int step = 2) {
  std::vector<std::string> entries;
  entries.reserve(count);
  for (int index = 0; index < count; ++index)
    entries.push_back(entry("v" + std::to_string(index), step * index, "uint32"));
  return entries;
}

auto holding(int address) {
  return [address](const Block& read) { return read.first <= address && address <= read.last(); };
}

bool anywhere(const Block& /*read*/) { return true; }

const Pdu refusal{0x83, 0x02};
const Pdu silence{0x83, 0x0B};

TEST(Neighbours, AreReadTogetherUpToTheLimitAndNoValueIsSplit) {
  EXPECT_THAT(Meter(neighbours(70)).scrape(), ElementsAre("0+124", "124+16"));
  Meter meter(neighbours(5), R"("max_read_registers": 5,)");
  EXPECT_THAT(meter.scrape(), ElementsAre("0+4", "4+4", "8+2"));
  EXPECT_EQ(meter.value(3), std::to_string(1006 * 65536 + 1007));
}

TEST(AHole, IsReadOnlyWithinMaxHole) {
  EXPECT_THAT(Meter(neighbours(2, 5), "", 2).scrape(), ElementsAre("0+2", "5+2"));
  EXPECT_THAT(Meter(neighbours(2, 5), "", 3).scrape(), ElementsAre("0+7"));
}

TEST(ARegisterWithAccessW, IsNotReadEvenInAHole) {
  const std::string command = R"(, "access": "W")";
  EXPECT_THAT(
      Meter({entry("a", 0), entry("w", 1, "uint16", command), entry("b", 2)}, "", 9).scrape(),
      ElementsAre("0+1", "2+1"));
  EXPECT_THAT(
      Meter({entry("a", 0), entry("w", 0, "uint32", command), entry("b", 2)}, "", 9).scrape(),
      ElementsAre("0+1", "2+1"));
  EXPECT_THAT(Meter({entry("a", 0), entry("w", 0, "uint16", command), entry("b", 1)}).scrape(),
              ElementsAre("0+2"));
}

TEST(WhatTheMapKeepsApart, SharesNoReadEvenIfItIsNotExported) {
  const std::string group = R"(, "read_group": "g")";
  const std::vector entries{entry("a", 0),
                            entry("b", 1, "uint16", group),
                            entry("c", 2, "uint16", group),
                            entry("d", 3),
                            entry("e", 4, "uint16", R"(, "read_alone": true)"),
                            entry("f", 4, "bool", R"(, "bit": 1)"),
                            entry("g", 5),
                            entry("h", 6)};
  EXPECT_THAT(Meter(entries).scrape(), ElementsAre("0+1", "1+2", "3+1", "4+1", "5+2"));
  EXPECT_THAT(Meter(entries, "", 9, {"a", "d", "g"}).scrape(), ElementsAre("0+1", "3+1", "5+1"));
}

TEST(ThePartsOfAString, AreCutFromOneReadOfAllOfIt) {
  Meter meter(
      {entry("s", 4, "string",
             R"(, "length": 3, "parts": [{"name": "Port", "offset": 2, "type": "uint16"}])")},
      "", 0, {"s: Port"});
  EXPECT_THAT(meter.scrape(), ElementsAre("4+3"));
  EXPECT_EQ(meter.value(0), "1006");
}

TEST(WithoutJoining, EachBlockIsAskedOnce) {
  EXPECT_THAT(
      Meter({entry("a", 0), entry("b", 0, "int16"), entry("c", 1)}, "", std::nullopt).scrape(),
      ElementsAre("0+1", "1+1"));
}

TEST(ARegisterThatFails, CostsNoOtherValueAndStaysApartUntilItWorks) {
  for (const Pdu& failure : {refusal, silence, Pdu()}) {
    for (const int faulty : {0, 2, 4}) {
      Meter meter(neighbours(5));
      meter.fail(failure, holding(2 * faulty));
      meter.scrape();
      EXPECT_THAT(meter.missing(), ElementsAre("v" + std::to_string(faulty)));
      EXPECT_THAT(meter.scrape(), SizeIs(faulty == 2 ? 3 : 2));
      EXPECT_THAT(meter.missing(), SizeIs(1));
      EXPECT_FALSE(meter.is_up());
      meter.fault = nullptr;
      meter.scrape();
      EXPECT_TRUE(meter.is_up());
      EXPECT_THAT(meter.scrape(), ElementsAre("0+10"));
    }
  }
}

TEST(ADeviceThatRefusesLongReadsOrHoles, GivesEveryValueAndSoonTakesFewReads) {
  Meter limited(neighbours(40));
  limited.fail(refusal, [](const Block& read) { return read.count > 30; });
  for (int scrape = 0; scrape < 2; ++scrape) {
    limited.scrape();
    EXPECT_TRUE(limited.is_up());
  }
  EXPECT_THAT(limited.scrape(), ElementsAre("0+20", "20+20", "40+20", "60+20"));
  limited.fault = nullptr;
  limited.now += Planner::split_lifetime;
  EXPECT_THAT(limited.scrape(), ElementsAre("0+80"));

  Meter gappy({entry("a", 0), entry("b", 1), entry("c", 2), entry("d", 3), entry("e", 5)}, "", 9);
  gappy.fail(refusal, holding(4));
  gappy.scrape();
  EXPECT_THAT(gappy.scrape(), ElementsAre("0+4", "5+1"));
}

TEST(OneLostReply, CostsOneMoreRead) {
  Meter meter(neighbours(40));
  meter.fail(silence, [lost = false](const Block&) mutable { return !std::exchange(lost, true); });
  EXPECT_THAT(meter.scrape(), ElementsAre("0+80", "0+80"));
  EXPECT_TRUE(meter.is_up());
  EXPECT_THAT(meter.scrape(), SizeIs(1));
}

TEST(ADeadOrBusyDevice, IsNotAskedForEachValueAndIsReadWholeWhenItIsBack) {
  for (const Pdu& failure : {silence, Pdu{0x83, 0x0A}, Pdu{0x83, 0x06}}) {
    Meter meter(neighbours(40));
    meter.scrape();
    meter.fail(failure, anywhere);
    EXPECT_LE(meter.scrape().size(), 4);
    EXPECT_THAT(meter.missing(), SizeIs(40));
    meter.fault = nullptr;
    EXPECT_THAT(meter.scrape(), ElementsAre("0+80"));
  }
}

TEST(ADeviceThatReturnsInMidReading, IsNotTakenForOneThatIgnoresJoinedReads) {
  Meter meter(neighbours(40), R"("max_read_registers": 20,)");
  meter.fail(silence, [left = 8](const Block&) mutable { return left-- > 0; });
  EXPECT_THAT(meter.scrape(), SizeIs(8 + 1 + 4));
  EXPECT_TRUE(meter.is_up());
  EXPECT_THAT(meter.scrape(), SizeIs(4));
}

TEST(RegistersThatFail, AreAskedLastSoThatTheyCannotStarveTheOthers) {
  Meter meter(neighbours(4));
  meter.fail(silence, [](const Block& read) { return read.first < 4; });
  for (int scrape = 0; scrape < 2; ++scrape) meter.scrape();
  EXPECT_THAT(meter.scrape(), ElementsAre("4+4", "0+2", "2+2"));
}

TEST(AScaleFactorFarAway, IsReadRightAroundItsValuesAndNotAtTheEndOfAll) {
  Meter meter({entry("a", 0), entry("W", 10, "uint16", R"(, "scale_factor": "SF")"), entry("b", 20),
               entry("SF", 500, "int16")});
  EXPECT_THAT(meter.scrape(), ElementsAre("0+1", "500+1", "10+1", "500+1", "20+1"));
}

TEST(AReplyOfAnotherLength, IsNoValue) {
  Meter meter(neighbours(2));
  meter.device.wide_from = 2;
  meter.scrape();
  EXPECT_THAT(meter.missing(), ElementsAre("v1"));
}

std::vector<std::string> scaled_by(int address) {
  return {entry("W", 0, "uint16", R"(, "scale_factor": "SF")"),
          entry("SF", address, "int16", R"(, "access": "RW")")};
}

TEST(AScaleFactor, IsReadWithItsValueEvenIfItIsNotExported) {
  Meter meter(scaled_by(1));
  meter.device.set(Table::holding_registers, 1, 0xFFFF);
  EXPECT_THAT(meter.scrape(), ElementsAre("0+2"));
  EXPECT_EQ(meter.value(0), "100");
  meter.fail(refusal, holding(1));
  meter.scrape();
  EXPECT_EQ(meter.value(0), "its scale factor: exception 02, illegal data address");
  EXPECT_FALSE(meter.is_up());
}

TEST(AScaleFactorFarAway, StillSurroundsItsValuesAfterALossAndBesideOnesThatFail) {
  const std::string scaled = R"(, "scale_factor": "SF")";
  Meter meter({entry("a", 0, "uint16", scaled), entry("b", 10, "uint16", scaled),
               entry("SF", 500, "int16")});
  meter.device.set(Table::holding_registers, 500, 1);
  meter.fail(silence, [left = 1](const Block&) mutable { return left-- > 0; });
  meter.scrape();
  EXPECT_THAT(meter.missing(), IsEmpty());
  meter.fail(silence, holding(0));
  meter.scrape();
  EXPECT_THAT(meter.scrape(), ElementsAre("500+1", "10+1", "500+1", "500+1", "0+1", "500+1"));
}

TEST(AScaleFactorFarAway, IsReadBeforeAndAfterSoThatAChangeGivesNoWrongValue) {
  Meter meter(scaled_by(500));
  meter.device.set(Table::holding_registers, 500, 1);
  EXPECT_THAT(meter.scrape(), ElementsAre("500+1", "0+1", "500+1"));
  EXPECT_EQ(meter.value(0), "10000");
  meter.fault = [&](const Block& read) {
    if (read.first == 0) meter.device.set(Table::holding_registers, 500, 2);
    return std::nullopt;
  };
  meter.scrape();
  EXPECT_EQ(meter.value(0), "its scale factor: it changed while the value was read");
  meter.scrape();
  EXPECT_THAT(meter.missing(), IsEmpty());
}

}  // namespace
}  // namespace rtugate::test
