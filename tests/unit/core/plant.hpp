#pragma once

#include <fmt/core.h>

#include "common/simulator/device.hpp"
#include "tests/unit/core/line_fixture.hpp"

namespace rtugate::test {

using Written = ScriptedLine::Written;
/// How long a device works on a request; nothing if it does not answer.
using Delay = std::optional<Duration>;
inline constexpr Delay lost;
inline constexpr Delay prompt = 10ms;

inline auto always(Delay delay) {
  return [delay](int, Bytes) { return delay; };
}

/// Reads of one length, each with a value of its own.
inline std::string read_of(int place) { return fmt::format("03 {:04X} 0001", place); }

/// A line on which devices 1 and 2 answer, in order, and masters can poll.
class Plant : public ScriptedLine {
 public:
  struct Poller {
    std::shared_ptr<Master> master;
    int address;
    Data pdu;
    const Answer* open = nullptr;
    int answered = 0;
    int refused = 0;
  };

  explicit Plant(const LineSettings& settings = slow_line()) : ScriptedLine(settings) {
    on_written = [this](const Written& out) {
      for (sim::Device& device : devices) {
        if (number(device.address) == out.frame[0]) answer(device, out);
      }
    };
  }

  void poll(std::vector<Poller>& pollers, Duration duration) {
    for (const Time end = now + duration; now < end; run_for(1ms)) {
      for (Poller& poller : pollers) {
        if (poller.open != nullptr && !poller.open->outcome) continue;
        if (poller.open != nullptr) {
          ++(poller.open->outcome == Outcome::ok ? poller.answered : poller.refused);
        }
        poller.open = &ask(poller.master, poller.address, poller.pdu);
      }
    }
  }

  /// Awaits the answer to a read. It must be the device's present value, or the gateway's refusal.
  bool is_right(const Answer& answer, std::string_view read, int address = 1) {
    if (!is_answer(await(answer).outcome.value())) return false;
    EXPECT_EQ(answer.pdu, data_of(devices.at(address - 1).execute(hex(read)))) << read;
    return true;
  }

  /// Reads from device 1, which must answer, and says how long that took.
  Duration time_of(std::string_view read) {
    const Time start = now;
    EXPECT_TRUE(is_right(ask(1, read), read)) << read;
    return now - start;
  }

  /// Device 1 answers this read for a while, and then once not.
  void lose_a_reply(std::string_view read) {
    for (int time = 0; time < 10; ++time) time_of(read);
    next_delays = {lost};
    EXPECT_EQ(await(ask(1, read)).outcome, Outcome::timeout);
  }

  std::ptrdiff_t sent_to(int address) const {
    return std::ranges::count(written, address, [](const Written& out) { return out.frame[0]; });
  }

  std::vector<sim::Device> devices{sim::Device(Address{1}), sim::Device(Address{2})};
  std::function<Delay(int address, Bytes pdu)> delay = always(prompt);
  /// These go before `delay`.
  std::deque<Delay> next_delays;
  std::function<bool(Bytes pdu)> ignores = [](Bytes) { return false; };
  /// Otherwise a device keeps the requests that come while it works.
  bool is_deaf_while_working = false;

 private:
  void answer(sim::Device& device, const Written& out) {
    Time& busy_until = busy_until_[device.address];
    if (is_deaf_while_working && out.at < busy_until) return;
    const Bytes pdu = rtu_pdu(out.frame);
    if (ignores(pdu)) return;
    const Delay work = next_delays.empty() ? delay(out.frame[0], pdu) : next_delays.front();
    if (!next_delays.empty()) next_delays.pop_front();
    const Frame reply = rtu_frame(device.address, device.execute(pdu));
    if (!work) return;
    busy_until = std::max(busy_until, out.ended) + *work + out.wire.time_of(reply.size());
    arrive(busy_until - now, data_of(reply));
  }

  std::map<Address, Time> busy_until_;
};

}  // namespace rtugate::test
