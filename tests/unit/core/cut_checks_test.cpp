// Devices that answer by a read's start or length. `Reader` holds each reply against the device's
// own.
#include <random>

#include "tests/unit/core/reader.hpp"

namespace rtugate::test {
namespace {

using testing::Contains;

/// Register 11 is the model when it is read alone.
void is_a_meter(Plant& plant, std::uint16_t in_a_block) {
  plant.devices[0].set(Table::holding_registers, 11, in_a_block);
  plant.devices[0].canned[hex("03 000B 0001")] = hex("03 02 0673");
}

std::vector<Span> with_the_model() {
  std::vector<Span> reads = values_at(0, 20);
  reads.emplace_back(11, 1);
  return reads;
}

/// Each value is another at each read.
void changes_always(Plant& plant) {
  plant.devices[0].unwritten = [&plant](Table, std::uint16_t place) {
    return static_cast<std::uint16_t>(1 + (place + plant.now.time_since_epoch() / 1ms) % 65535);
  };
}

/// For a device whose values are not the same when the test asks it.
std::size_t transactions_of_cycle(Reader& plant, const std::vector<Span>& reads) {
  plant.run_for(3s);
  plant.written.clear();
  for (const auto& [first, count] : reads) {
    EXPECT_EQ(plant.await(plant.ask(1, fmt::format("03 {:04X} {:04X}", first, count))).outcome,
              Outcome::ok);
  }
  return plant.written.size();
}

TEST(ARegisterThatMeansSomethingElseAlone, IsReadAloneAndItsNeighboursTogether) {
  for (const std::uint16_t in_a_block : std::vector<std::uint16_t>{0, 7}) {
    Reader plant(reading_ahead());
    is_a_meter(plant, in_a_block);
    EXPECT_THAT(plant.cycles(30, with_the_model()), ElementsAre(Span{0, 40}, Span{11, 1}));
  }
}

TEST(ARegisterThatMeansSomethingElseAlone, IsNotCutFromAMastersOwnLongerRead) {
  Reader plant(reading_ahead());
  is_a_meter(plant, 0);
  EXPECT_THAT(plant.cycles(5, {{10, 2}, {11, 1}}), ElementsAre(Span{10, 2}, Span{11, 1}));
}

TEST(ARegisterThatMeansSomethingElseAlone, IsNotTrustedAfterOneCoincidence) {
  Reader plant(reading_ahead());
  for (const std::uint16_t in_a_block : std::vector<std::uint16_t>{1, 2, 3, 4, 0x673, 5, 6}) {
    is_a_meter(plant, in_a_block);
    plant.cycles(1, with_the_model());
  }
}

TEST(ARegisterThatMeansSomethingElseAlone, IsRefreshedAloneAndAnsweredFromMemory) {
  Reader plant(refreshing(true));
  is_a_meter(plant, 7);
  plant.cycles(3, with_the_model());
  for (int poll = 0; poll < 300; ++poll) {
    const Time asked = plant.now + 700ms;
    plant.cycles(1, with_the_model(), {}, 700ms);
    EXPECT_EQ(plant.now, asked) << poll;
  }
}

TEST(ARegisterThatMeansSomethingElseAlone, IsNotMerged) {
  LineSettings settings = slow_line();
  settings.defaults.share_reads = ShareReads::adjacent;
  Plant plant(settings);
  is_a_meter(plant, 7);
  for (int cycle = 0; cycle < 8; ++cycle) {
    plant.written.clear();
    plant.ask(2, "03 0000 0001");
    const auto& model = plant.ask(1, "03 000B 0001");
    plant.ask(1, "03 0008 0002");
    EXPECT_TRUE(plant.is_right(plant.ask(1, "03 000A 0002"), "03 000A 0002"));
    EXPECT_TRUE(plant.is_right(model, "03 000B 0001"));
  }
  EXPECT_EQ(plant.sent_to(1), 2);
}

TEST(ADeviceThatFillsLongReadsWithZeros, IsReadInShorterOnes) {
  for (const bool wholly : {false, true}) {
    Reader plant(reading_ahead());
    plant.devices[0].fills_from = 40;
    plant.devices[0].fills_wholly = wholly;
    plant.cycles(20, values_at(0, 40));
    std::size_t transactions = 0;
    for (int cycle = 0; cycle < 100; ++cycle)
      transactions += plant.cycles(1, values_at(0, 40)).size();
    EXPECT_LT(transactions, 230U) << wholly;
  }
}

TEST(ADeviceThatFillsLongReadsWithZeros, GivesNoZeroForAValueThatChanges) {
  Reader plant(reading_ahead());
  plant.devices[0].fills_from = 40;
  changes_always(plant);
  const std::size_t before = plant.answers().size();
  for (int cycle = 0; cycle < 30; ++cycle) transactions_of_cycle(plant, values_at(0, 40));
  for (const auto& answer : plant.answers() | std::views::drop(before))
    EXPECT_NE(answer.pdu, hex("03 04 0000 0000"));
}

TEST(ADeviceThatFillsLongReadsWithZeros, IsFoundOutSoonAfterItsValuesStopBeingZero) {
  // With 20, half of the block is still too long, and must not keep its trust either.
  for (const auto& [fills_from, cycles_at_zero] : {std::pair{40, 100}, {20, 4}}) {
    SCOPED_TRACE(fills_from);
    Reader plant(reading_ahead());
    plant.devices[0].fills_from = fills_from;
    plant.devices[0].fills_wholly = true;
    plant.devices[0].unwritten = [](Table, std::uint16_t) { return std::uint16_t{0}; };
    EXPECT_THAT(plant.cycles(cycles_at_zero, values_at(0, 40)), Contains(Span{0, 80}));
    plant.devices[0].unwritten = nullptr;
    for (const Time limit = plant.now + 70s; plant.now < limit;)
      transactions_of_cycle(plant, values_at(0, 40));
    plant.cycles(50, values_at(0, 40));
  }
}

TEST(ARegisterThatIsAllOnesInABlock, IsReadAloneThoughItsValueChanges) {
  Reader plant(reading_ahead());
  plant.devices[0].set(Table::holding_registers, 11, 0xFFFF);
  for (int cycle = 1; cycle < 10; ++cycle) {
    plant.devices[0].canned[hex("03 000B 0001")] = hex(fmt::format("03 02 {:04X}", cycle));
    plant.cycles(1, with_the_model());
  }
}

TEST(AValueThatIsZeroOnce, DoesNotSlowTheZerosBehindIt) {
  Reader plant(reading_ahead());
  std::uint16_t last_value = 7;
  plant.devices[0].unwritten = [&](Table, std::uint16_t place) {
    if (place >= 42) return std::uint16_t{0};
    return place >= 40 ? last_value : std::uint16_t{1};
  };
  plant.cycles(1, values_at(0, 40));
  last_value = 0;
  plant.cycles(1, {{0, 2}});
  last_value = 7;
  for (const Span& span : values_at(2, 39)) plant.read(span);
  plant.cycles(5, values_at(0, 40));
  EXPECT_LE(plant.cycles(1, values_at(0, 40)).size(), 3U);
}

TEST(AValueThatRestsAtZero, IsSoonReadAheadAfterAPulse) {
  Reader plant(reading_ahead());
  plant.devices[0].set(Table::holding_registers, 4, 0);
  plant.devices[0].set(Table::holding_registers, 5, 0);
  plant.cycles(1, values_at(0, 5));
  plant.devices[0].set(Table::holding_registers, 5, 1);
  plant.cycles(1, {{0, 2}});
  plant.devices[0].set(Table::holding_registers, 5, 0);
  for (const Span& span : values_at(2, 4)) plant.read(span);
  EXPECT_THAT(plant.cycles(4, values_at(0, 5)), ElementsAre(Span{0, 10}));
}

TEST(ACheck, LeavesAMasterWithADeadlineTimeForItsReadAlone) {
  for (const bool has_a_model : {false, true}) {
    Reader plant(reading_ahead(2s));
    plant.devices[0].latency = 280ms;
    if (has_a_model) is_a_meter(plant, 7);
    const auto reads = values_at(11, 3, 1, 1);
    plant.cycles(3, reads);
    std::size_t transactions = 0;
    for (int cycle = 0; cycle < 100; ++cycle) {
      plant.run_for(3s);
      plant.written.clear();
      for (const auto& [first, count] : reads) {
        const std::string pdu = fmt::format("03 {:04X} {:04X}", first, count);
        const auto demand = std::make_shared<Demand>();
        demand->answer_by = plant.now + 500ms;
        const auto& answer = plant.ask(plant.master, 1, hex(pdu), demand);
        EXPECT_TRUE(plant.is_right(answer, pdu));
        EXPECT_LE(answer.at, demand->answer_by) << "cycle " << cycle << ", " << pdu;
      }
      transactions += plant.written.size();
    }
    EXPECT_LE(transactions, has_a_model ? 220U : 120U);
  }
}

TEST(AValueThatChanges, IsCheckedOnceAndThenReadAhead) {
  Reader plant(reading_ahead());
  changes_always(plant);
  EXPECT_EQ(transactions_of_cycle(plant, values_at(0, 40)), 40U);
  EXPECT_EQ(transactions_of_cycle(plant, values_at(0, 40)), 41U);
  std::size_t transactions = 0;
  for (int cycle = 0; cycle < 100; ++cycle)
    transactions += transactions_of_cycle(plant, values_at(0, 40));
  EXPECT_LE(transactions, 106U);  // one check is repeated each minute
}

TEST(AValueThatFlickers, IsSoonReadAheadToo) {
  Reader plant(reading_ahead());
  std::minstd_rand random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): the same each time
  plant.devices[0].unwritten = [&](Table, std::uint16_t place) {
    return static_cast<std::uint16_t>(2300 + (place % 2 == 0 ? 0 : random() / 8 % 2));
  };
  for (int cycle = 0; cycle < 20; ++cycle) transactions_of_cycle(plant, values_at(0, 40));
  std::size_t transactions = 0;
  for (int cycle = 0; cycle < 100; ++cycle)
    transactions += transactions_of_cycle(plant, values_at(0, 40));
  EXPECT_LE(transactions, 125U);
}

}  // namespace
}  // namespace rtugate::test
