// The whole line logic in virtual time, with many masters and random faults. RTUGATE_SEEDS sets how
// many runs of up to 1000 transactions there are.
#include <gtest/gtest.h>

#include <cstdlib>
#include <random>

#include "common/simulator/faults.hpp"
#include "gateway/network/open_requests.hpp"
#include "tests/unit/simulation/oracle.hpp"

namespace rtugate::test {
namespace {

class Simulation {
 public:
  static constexpr std::size_t transactions = 1000;

  Simulation(unsigned seed, bool has_guard) : dice_(seed), line_(random_settings(has_guard)) {
    const LineSettings& settings = line_.line.settings();
    bus_.settings = {settings.defaults.wire, Framing::rtu, roll(2) == 0 ? 1ms : 16ms};
    if (settings.echo == Echo::yes) bus_.settings.echo = 1ms * roll(2);
    for (std::uint8_t address = 1; address <= 3; ++address) {  // 4 is asked too, and is absent
      sim::Device& device = bus_.devices.emplace_back(Address{address});
      device.size = 20;
      device.canned[hex("03 0015 0001")] = hex("03 04 47EA F800");  // a 32-bit register
      // Three registers that hold a frame, until they are written.
      const Data frame = Data{0x55} + rtu(address, "83 04");
      for (std::uint16_t place = 0; place < 3; ++place) {
        device.set(Table::holding_registers, place, word_at(frame, 2UL * place));
      }
    }
    bus_.on_request = [this](const sim::Heard& request) { oracle.heard(request); };
    bus_.fault = [this](const sim::Heard& request, const Data& frame) {
      oracle.answered(request, rtu_pdu(frame));
      return random_fault()(request, frame);
    };
    line_.on_written = [this](const auto& out) { bus_.write(out.frame, out.at, out.wire.baud); };
    for (int id = 1, count = 1 + roll(8); id <= count; ++id) {
      const auto master = make_master(id, static_cast<Priority>(roll(3)));
      slots_.insert(slots_.end(), 1 + roll(3),
                    Slot{master, std::make_shared<OpenRequests>(Framing::mbap)});
    }
  }

  void run() {
    // The oracle tells order by 16-bit numbers, which must not wrap.
    while (sent() < transactions && last_transaction_ < 65000) {
      for (Slot& slot : slots_) tend(slot);
      const Time limit = std::min(bus_.next_delivery(), line_.now + 20ms);
      // Bytes that are due go before a timer that is, as they do in the worker.
      if (line_.step(limit - 1ns)) continue;
      line_.now = std::max(line_.now, limit);
      if (const Data due = bus_.deliver(line_.now); !due.empty())
        line_.line.received(due, line_.now);
      if (roll(20'000) == 0) {
        line_.line.port_down("unplugged", line_.now);
        line_.line.port_opened(line_.now);
      }
    }
    line_.line.port_down("the end", line_.now);
    for (const auto& answer : line_.answers()) oracle.ended(answer);
  }

  std::size_t sent() const { return line_.written.size(); }

  std::size_t right_values = 0;

 private:
  /// One open request of a master.
  struct Slot {
    std::shared_ptr<Master> master;
    std::shared_ptr<OpenRequests> connection;
    OpenRequest* open = nullptr;
    int address = 0;
    Data pdu;
    Time asked;
    const ScriptedLine::Answer* answer = nullptr;
  };

  int roll(unsigned sides) { return static_cast<int>(dice_() % sides); }
  std::uint8_t byte(unsigned below = 256) { return static_cast<std::uint8_t>(roll(below)); }

  LineSettings random_settings(bool has_guard) {
    LineSettings settings{.name = "bus", .echo = roll(3) == 0 ? Echo::yes : Echo::automatic};
    DeviceSettings& device = settings.defaults;
    device.wire.baud = std::array{9600, 19200, 115200}[roll(3)];
    device.response_timeout = 60ms;
    device.late_reply_window = has_guard ? 1000ms : 0ms;
    device.error_retries = roll(3);
    device.timeout_retries = roll(2);
    device.share_reads = static_cast<ShareReads>(roll(3));
    device.cache = roll(3) == 0 ? 100ms : 0ms;
    settings.max_queue = 4 + roll(20);
    return settings;
  }

  Data babble() {
    Data bytes(1 + roll(300));
    std::ranges::generate(bytes, [this] { return byte(); });
    oracle.made_noise(bytes);
    return bytes;
  }

  sim::Fault random_fault() {
    switch (roll(80)) {
      case 0:
        return sim::silent();
      case 1:
      case 2:
        return sim::late(1ms * roll(200));
      case 3:
        return sim::damaged();
      case 4:
        return sim::cut_off(1 + roll(8));
      case 5:
        return sim::wrapped({0, byte()}, {byte()});
      case 6:
        return sim::split(1 + roll(8), 1ms * roll(50));
      case 7:
        return sim::from_address(Address{9});
      case 8:
        return sim::instead(babble());
      case 9:
        return sim::swapped_crc();
      case 10:
        return sim::wrapped(rtu(9, "03 02 0BAD"), rtu(9, "06 0001 0002"));
      default:
        return sim::late({});
    }
  }

  void tend(Slot& slot) {
    if (slot.answer != nullptr) {
      if (!slot.answer->outcome) return;
      oracle.judge(static_cast<Address>(slot.address), slot.pdu, slot.asked, *slot.answer);
      if (slot.answer->outcome == Outcome::ok) ++right_values;
      slot.open->reply = reply_to(slot.pdu, {*slot.answer->outcome, Pdu(slot.answer->pdu)});
      slot.open->is_complete = true;
      while (const auto reply = slot.connection->take_reply(line_.now)) {
        oracle.reply_left(slot.master->identity().id, parse_mbap(*reply));
      }
    }
    slot.address = roll(40) == 0 ? 4 : 1 + roll(3);
    Pdu pdu{roll(5) == 0 ? std::uint8_t{6} : std::uint8_t{3}, 0, byte(22)};
    pdu.push_word(pdu[0] == 6 ? ++last_value_ : static_cast<std::uint16_t>(1 + roll(3)));
    slot.pdu = data_of(pdu);
    slot.open = &slot.connection->add({++last_transaction_, static_cast<Unit>(slot.address), pdu});
    slot.asked = line_.now;
    slot.answer = &line_.ask(slot.master, slot.address, slot.pdu);
  }

  std::mt19937 dice_;
  sim::Bus bus_{{}};
  ScriptedLine line_;
  std::vector<Slot> slots_;
  std::uint16_t last_value_ = 0;
  std::uint16_t last_transaction_ = 0;

 public:
  Oracle oracle{line_.line.settings().defaults};
};

TEST(SeededSimulation, KeepsEveryPromise) {
  const char* wanted = ::secure_getenv("RTUGATE_SEEDS");
  const unsigned seeds = wanted != nullptr ? std::stoi(wanted) : 30;
  std::size_t right_values = 0;
  std::size_t sent = 0;
  int lucky_noise = 0;
  for (unsigned seed = 1; seed <= seeds; ++seed) {
    Simulation simulation(seed, true);
    simulation.run();
    EXPECT_EQ(simulation.oracle.violations, std::vector<std::string>()) << "seed " << seed;
    right_values += simulation.right_values;
    sent += simulation.sent();
    lucky_noise += simulation.oracle.lucky_noise;
  }
  EXPECT_GT(right_values, seeds * Simulation::transactions / 2);
  fmt::print("{} transactions, {} right values, {} from noise that passed the CRC\n", sent,
             right_values, lucky_noise);
}

TEST(SeededSimulation, FindsWrongValuesWithoutTheLateReplyGuard) {
  std::ptrdiff_t wrong = 0;
  for (unsigned seed = 1; seed <= 10; ++seed) {
    Simulation simulation(seed, false);
    simulation.run();
    wrong += std::ranges::count_if(simulation.oracle.violations, [](const std::string& text) {
      return text.starts_with("wrong value");
    });
  }
  EXPECT_GT(wrong, 0);
  fmt::print("{} wrong values\n", wrong);
}

}  // namespace
}  // namespace rtugate::test
