// The whole line logic in virtual time, with many masters and random faults, on each transport.
// RTUGATE_SEEDS sets how many runs of up to 1000 transactions each has.
#include <gtest/gtest.h>

#include <cstdlib>

#include "tests/support/simulated_line.hpp"
#include "tests/unit/simulation/random_faults.hpp"
#include "tests/unit/simulation/random_master.hpp"

namespace rtugate::test {
namespace {

struct Transport {
  const char* name;
  Framing framing;
  bool over_tcp;
};

constexpr std::array serial_buses{
    Transport{"rtu", Framing::rtu, false}, Transport{"ascii", Framing::ascii, false},
    Transport{"rtu_server", Framing::rtu, true}, Transport{"ascii_server", Framing::ascii, true}};
constexpr Transport tcp_device{"tcp_device", Framing::mbap, true};

std::ostream& operator<<(std::ostream& out, const Transport& transport) {
  return out << transport.name;
}

Pdu pdu_in(const Data& frame, Framing framing) {
  if (framing == Framing::ascii) return decode_ascii(frame).value().pdu;
  return Pdu(framing == Framing::rtu ? rtu_pdu(frame) : parse_mbap(frame).pdu);
}

class Simulation {
 public:
  static constexpr std::size_t transactions = 1000;

  Simulation(Transport transport, unsigned seed, bool has_guard)
      : transport_(transport), dice_(seed), line_(random_settings(has_guard)) {
    sim::Bus& bus = line_.bus;
    bus.settings.batch = dice_.one_in(2) ? 1ms : 16ms;
    if (line_.line.settings().echo == Echo::yes) bus.settings.echo = 1ms * dice_.roll(2);
    for (std::uint8_t address = 1; address <= 3; ++address) add_device(address);  // 4 is absent
    bus.on_request = [this](const sim::Heard& request) { oracle.heard(request); };
    bus.fault = [this](const sim::Heard& request, const Data& frame) {
      oracle.answered(request, pdu_in(frame, transport_.framing));
      return random_fault(transport_.framing, dice_, oracle)(request, frame);
    };
    if (transport.over_tcp) {
      line_.on_delivery = [this](const Data& bytes) { in_network_ = in_network_ + bytes; };
    }
    for (int id = 1, count = 1 + dice_.roll(8); id <= count; ++id) {
      masters_.emplace_back(id, dice_, line_, oracle);
    }
  }

  void run() {
    // The oracle tells order by 16-bit numbers, which must not wrap.
    while (sent() < transactions && line_.answers().size() < 65000) {
      for (RandomMaster& master : masters_) master.tend();
      line_.tick();
      transport_.over_tcp ? tend_network() : tend_adapter();
    }
    line_.line.port_down("the end", line_.now);
    for (const auto& answer : line_.answers()) oracle.ended(answer);
  }

  std::size_t sent() const { return line_.written.size(); }

 private:
  LineSettings random_settings(bool has_guard) {
    LineSettings settings{.name = "bus", .framing = transport_.framing};
    if (transport_.over_tcp) settings.tcp = Endpoint{"far", 502};
    if (transport_.framing != Framing::mbap && dice_.one_in(3)) settings.echo = Echo::yes;
    DeviceSettings& device = settings.defaults;
    device.wire.baud = std::array{9600, 19200, 115200}[dice_.roll(3)];
    device.response_timeout = 60ms;
    device.late_reply_window = has_guard ? 1000ms : 0ms;
    device.error_retries = dice_.roll(3);
    device.timeout_retries = dice_.roll(2);
    device.share_reads = static_cast<ShareReads>(dice_.roll(3));
    device.cache = dice_.one_in(3) ? 100ms : 0ms;
    settings.max_queue = 4 + dice_.roll(20);
    return settings;
  }

  void add_device(std::uint8_t address) {
    sim::Device& device = line_.bus.devices.emplace_back(Address{address});
    device.size = 20;
    device.canned[hex("03 0015 0001")] = hex("03 04 47EA F800");  // a 32-bit register
    // Three registers that hold a frame, until they are written.
    const Data frame = Data{0x55} + rtu(address, "83 04");
    for (std::uint16_t place = 0; place < 3; ++place) {
      device.set(Table::holding_registers, place, word_at(frame, 2UL * place));
    }
  }

  void tend_adapter() {
    if (!dice_.one_in(20'000)) return;
    line_.line.port_down("unplugged", line_.now);
    line_.line.port_opened(line_.now);
  }

  /// Passes the far end's bytes on, split and joined anywhere, and now and then loses the
  /// connection. A serial server may keep what it has for the next.
  void tend_network() {
    if (back_at_ == never && (line_.line.take_reopen_request(line_.now) || dice_.one_in(3000))) {
      line_.line.port_reopening(line_.now);
      back_at_ = line_.now + 1ms * dice_.roll(Oracle::longest_absence / 1ms);
    } else if (line_.now >= back_at_) {
      if (transport_.framing == Framing::mbap) line_.bus.clear();
      if (transport_.framing == Framing::mbap || dice_.one_in(2)) in_network_.clear();
      oracle.bytes_lost(line_.now);
      back_at_ = never;
      line_.line.port_opened(line_.now);
    } else if (back_at_ == never && !in_network_.empty() && !dice_.one_in(4)) {
      const std::size_t size = dice_.one_in(4)
                                   ? 1 + dice_.roll(static_cast<unsigned>(in_network_.size()))
                                   : in_network_.size();
      line_.line.received(Bytes(in_network_).first(size), line_.now);
      in_network_ = data_of(Bytes(in_network_).subspan(size));
    }
  }

  Transport transport_;
  Dice dice_;
  SimulatedLine line_;
  std::list<RandomMaster> masters_;
  Data in_network_;
  /// `never` while connected.
  Time back_at_ = never;

 public:
  Oracle oracle{line_.line.settings()};
};

using AnyTransport = testing::TestWithParam<Transport>;
using SerialBus = testing::TestWithParam<Transport>;

TEST_P(AnyTransport, KeepsEveryPromise) {
  const char* wanted = ::secure_getenv("RTUGATE_SEEDS");
  const unsigned seeds = wanted != nullptr ? std::stoi(wanted) : 20;
  std::size_t right_values = 0;
  std::size_t sent = 0;
  int stated_limits = 0;
  for (unsigned seed = 1; seed <= seeds; ++seed) {
    Simulation simulation(GetParam(), seed, true);
    simulation.run();
    EXPECT_EQ(simulation.oracle.violations, std::vector<std::string>()) << "seed " << seed;
    right_values += simulation.oracle.right_values;
    sent += simulation.sent();
    stated_limits += simulation.oracle.stated_limits;
  }
  EXPECT_GT(right_values, seeds * Simulation::transactions / 2);
  fmt::print("{} transactions, {} right values, {} wrong within the stated limits\n", sent,
             right_values, stated_limits);
}

TEST_P(SerialBus, GivesWrongValuesWithoutTheLateReplyGuard) {
  std::ptrdiff_t wrong = 0;
  for (unsigned seed = 1; seed <= 10; ++seed) {
    Simulation simulation(GetParam(), seed, false);
    simulation.run();
    wrong += std::ranges::count_if(simulation.oracle.violations, [](const std::string& text) {
      return text.starts_with("wrong value");
    });
  }
  EXPECT_GT(wrong, 0);
  fmt::print("{} wrong values\n", wrong);
}

const auto by_name = testing::PrintToStringParamName();
INSTANTIATE_TEST_SUITE_P(Bus, AnyTransport, testing::ValuesIn(serial_buses), by_name);
INSTANTIATE_TEST_SUITE_P(Device, AnyTransport, testing::Values(tcp_device), by_name);
INSTANTIATE_TEST_SUITE_P(Bus, SerialBus, testing::ValuesIn(serial_buses), by_name);

}  // namespace
}  // namespace rtugate::test
