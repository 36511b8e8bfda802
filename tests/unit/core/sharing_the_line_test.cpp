#include "common/simulator/device.hpp"
#include "tests/unit/core/line_fixture.hpp"

namespace rtugate::test {
namespace {

/// A line on which devices 1 and 2 answer after 10 ms, and masters can poll.
class Plant : public ScriptedLine {
 public:
  struct Poller {
    std::shared_ptr<Master> master;
    int address;
    Data pdu;
    const Answer* open = nullptr;
    int answered = 0;
  };

  explicit Plant(const LineSettings& settings = slow_line()) : ScriptedLine(settings) {
    on_written = [this](const Written& out) {
      for (sim::Device& device : devices) {
        if (number(device.address) != out.frame[0]) continue;
        const Frame reply = rtu_frame(device.address, device.execute(rtu_pdu(out.frame)));
        arrive(out.ended - now + 10ms + out.wire.time_of(reply.size()), data_of(reply));
      }
    };
  }

  void poll(std::vector<Poller>& pollers, Duration duration) {
    for (const Time end = now + duration; now < end; run_for(1ms)) {
      for (Poller& poller : pollers) {
        if (poller.open != nullptr && !poller.open->outcome) continue;
        if (poller.open != nullptr && poller.open->outcome == Outcome::ok) ++poller.answered;
        poller.open = &ask(poller.master, poller.address, poller.pdu);
      }
    }
  }

  std::ptrdiff_t sent_to(int address) const {
    return std::ranges::count(written, address, [](const Written& out) { return out.frame[0]; });
  }

  std::vector<sim::Device> devices{sim::Device(Address{1}), sim::Device(Address{2})};
};

LineSettings sharing(ShareReads mode, Duration cache = {}) {
  LineSettings settings = slow_line();
  settings.defaults.share_reads = mode;
  settings.defaults.cache = cache;
  return settings;
}

TEST(Fairness, GivesAWaitingMasterHalfTheTimeBesideOneThatPipelines) {
  Plant plant;
  std::vector<Plant::Poller> pollers(8, {make_master(2), 1, hex("03 0000 0040")});
  pollers.push_back({make_master(3), 1, hex("03 0000 0001")});
  plant.poll(pollers, 20s);
  EXPECT_NEAR(in_seconds(pollers.back().answered * 28500us) / 20, 0.5, 0.03);
}

TEST(Priorities, PutAHighMasterNextYetStarveNobody) {
  Plant plant;
  std::vector<Plant::Poller> pollers{{make_master(2, Priority::low), 1, hex("03 0000 0001")},
                                     {make_master(3), 1, hex("03 0000 0001")}};
  plant.poll(pollers, 5s);
  EXPECT_GT(pollers[0].answered, 5);
  EXPECT_GT(pollers[1].answered, 10 * pollers[0].answered);
  const std::size_t before = plant.written.size();
  plant.await(plant.ask(make_master(4, Priority::high), 2, hex("03 0000 0001")));
  EXPECT_EQ(plant.written.size(), before + 1);
}

TEST(Priorities, PassToTheOlderWriteThatAnUrgentOneMustFollow) {
  Plant plant;
  plant.ask(2, "03 0000 0001");
  plant.ask(make_master(2), 2, hex("03 0001 0001"));
  plant.ask(make_master(3, Priority::low), 1, hex("06 0000 0001"));
  plant.await(plant.ask(make_master(4, Priority::high), 1, hex("06 0000 0000")));
  ASSERT_EQ(plant.written.size(), 3U);
  EXPECT_EQ(plant.written[1].frame, rtu(1, "06 0000 0001"));
}

TEST(DeadDevices, TakeUnderATenthOfTheLineInTurnAndAreFoundAgain) {
  Plant plant;
  std::vector<Plant::Poller> pollers{{make_master(2), 1, hex("03 0000 0001")},
                                     {make_master(3), 8, hex("03 0000 0001")},
                                     {make_master(4), 9, hex("03 0000 0001")}};
  plant.poll(pollers, 10s);
  plant.written.clear();
  plant.poll(pollers, 40s);
  EXPECT_LE((plant.sent_to(8) + plant.sent_to(9)) * 513ms, 4s);
  EXPECT_GE(std::min(plant.sent_to(8), plant.sent_to(9)), 2);
  plant.devices.emplace_back(Address{9});
  plant.poll(pollers, 15s);
  EXPECT_EQ(plant.record->devices[Address{9}], DeviceState::up);
}

TEST(DeadDevices, StillGetWritesNewReadsAndAllOfAnIdleLine) {
  Plant plant;
  for (int count = 0; count < 8; ++count) plant.await(plant.ask(9, "03 0000 0001"));
  EXPECT_EQ(plant.sent_to(9), 8);
  plant.await(plant.ask(1, "03 0000 0001"));
  EXPECT_EQ(plant.ask(9, "03 0000 0001").outcome, Outcome::offline);
  EXPECT_EQ(plant.await(plant.ask(9, "06 0000 0001")).outcome, Outcome::timeout);
  EXPECT_EQ(plant.await(plant.ask(9, "03 0007 0001")).outcome, Outcome::timeout);
}

TEST(DeadDevices, AreProbedOnTimeAfterAFailedWrite) {
  Plant plant;
  std::vector<Plant::Poller> pollers{{make_master(2), 1, hex("03 0000 0001")},
                                     {make_master(3), 9, hex("03 0000 0001")}};
  while (plant.sent_to(9) < 4) plant.poll(pollers, 10ms);
  plant.poll(pollers, 1s);
  plant.await(plant.ask(9, "06 0000 0001"));
  plant.devices.emplace_back(Address{9});
  plant.poll(pollers, 6s);
  EXPECT_GT(pollers[1].answered, 0);
}

TEST(Sharing, MergesTouchingReadsButNotAcrossAHoleOrAWrite) {
  Plant plant(sharing(ShareReads::adjacent));
  plant.ask(2, "03 0000 0001");
  plant.ask(1, "03 0000 0002");
  plant.ask(1, "03 0009 0001");
  const auto& second = plant.ask(1, "03 0002 0001");
  plant.ask(1, "06 0001 0007");
  EXPECT_EQ(plant.await(plant.ask(1, "03 0001 0001")).pdu, hex("03 02 0007"));
  EXPECT_EQ(plant.written.at(1).frame, rtu(1, "03 0000 0003"));
  EXPECT_EQ(second.pdu, hex("03 02 03EA"));
}

TEST(Sharing, CutsCoilsAtAnyBit) {
  Plant plant(sharing(ShareReads::adjacent));
  plant.ask(2, "03 0000 0001");
  plant.ask(1, "01 0000 0005");
  EXPECT_EQ(plant.await(plant.ask(1, "01 0005 000D")).pdu,
            data_of(plant.devices[0].execute(hex("01 0005 000D"))));
  EXPECT_EQ(plant.sent_to(1), 1);
}

TEST(Sharing, RedoesAFailedMergeApart) {
  Plant plant(sharing(ShareReads::adjacent));
  plant.devices[0].size = 10;
  plant.ask(2, "03 0000 0001");
  const auto& good = plant.ask(1, "03 0009 0001");
  EXPECT_EQ(plant.await(plant.ask(1, "03 000A 0001")).pdu, hex("83 02"));
  EXPECT_EQ(good.pdu, hex("03 02 03F1"));
}

TEST(Sharing, NeverJoinsAReadThatIsAlreadyOnTheWire) {
  Plant plant(sharing(ShareReads::same));
  plant.ask(1, "03 0000 0001");
  plant.devices[0].set(Table::holding_registers, 0, 7);
  plant.ask(make_master(2), 1, hex("03 0000 0001"));
  EXPECT_EQ(plant.await(plant.ask(make_master(3), 1, hex("03 0000 0001"))).pdu, hex("03 02 0007"));
  EXPECT_EQ(plant.sent_to(1), 2);
}

TEST(Cache, EndsAtItsAgeAndAtAnyWriteOrBroadcast) {
  Plant plant(sharing(ShareReads::off, 5s));
  const auto is_cached = [&] {
    const std::size_t before = plant.written.size();
    plant.await(plant.ask(1, "03 0000 0001"));
    return plant.written.size() == before;
  };
  EXPECT_FALSE(is_cached());
  plant.run_until(plant.written[0].at + 5s - 1ns);
  EXPECT_TRUE(is_cached());
  plant.run_for(1ns);
  EXPECT_FALSE(is_cached());
  plant.await(plant.ask(1, "41 00"));
  EXPECT_FALSE(is_cached());
  plant.await(plant.ask(0, "06 0009 0001"));
  EXPECT_FALSE(is_cached());
}

}  // namespace
}  // namespace rtugate::test
