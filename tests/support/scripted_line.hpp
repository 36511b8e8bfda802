#pragma once

#include <algorithm>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "common/modbus/rtu.hpp"
#include "gateway/core/line.hpp"
#include "tests/support/hex.hpp"

namespace rtugate::test {

inline Data rtu(int address, std::string_view pdu) {
  return data_of(rtu_frame(static_cast<Address>(address), hex(pdu)));
}

inline std::shared_ptr<Master> make_master(std::uint64_t id, Priority priority = Priority::normal) {
  return std::make_shared<Master>(Master::Identity{id},
                                  std::make_shared<MasterRule>(MasterRule{.priority = priority}));
}

/// The real line logic in virtual time, on a wire where the test says what arrives when.
class ScriptedLine {
 public:
  struct Answer {
    std::optional<Outcome> outcome;
    Data pdu;
    Time at;
    int completions = 0;
  };

  struct Written {
    Data frame;
    Time at;
    Time ended;
    Wire wire;
  };

  struct Record : LineObserver {
    std::map<Discard, std::size_t> discarded_bytes;
    std::map<Address, DeviceState> devices;
    std::map<Address, Timeouts> timeouts;
    int asked_again = 0;

    void wire_bytes(const WireBytes& bytes) override {
      if (bytes.discarded) discarded_bytes[*bytes.discarded] += bytes.bytes.size();
    }
    void device_changed(Address address, DeviceState state) override { devices[address] = state; }
    void timeouts_changed(Address address, const Timeouts& now) override {
      timeouts[address] = now;
    }
    void transaction_ended(const Transaction& ended) override {
      asked_again += ended.is_asked_again ? 1 : 0;
    }
  };

  explicit ScriptedLine(const LineSettings& settings,
                        std::shared_ptr<LineObserver> observer = nullptr)
      : line({settings, observer ? std::move(observer) : record}) {
    line.port_opened(now);
    now += 1s;
  }

  const Answer& ask(int address, std::string_view pdu) { return ask(master, address, hex(pdu)); }

  const Answer& ask(const std::shared_ptr<Master>& who, int address, const Data& pdu,
                    std::shared_ptr<const Demand> demand = std::make_shared<Demand>(),
                    Duration held_back = {}) {
    Answer& answer = answers_.emplace_back();
    const auto target = static_cast<std::uint8_t>(address);
    const bool is_broadcast = address == 0 && line.settings().takes_broadcasts();
    line.submit({who, Unit{target}, Address{target}, is_broadcast, Pdu(pdu), now - held_back,
                 Completion([this, &answer](const Result& result) {
                   answer = {result.outcome, data_of(result.reply), now, answer.completions + 1};
                 }),
                 std::move(demand)},
                now);
    drive();
    return answer;
  }

  const std::deque<Answer>& answers() const { return answers_; }

  /// The bytes arrive together, `delay` from now.
  void arrive(Duration delay, Data bytes) { arrivals_.emplace(now + delay, std::move(bytes)); }

  /// Lets `delay` pass, and the bytes arrive.
  void hear(Duration delay, Data bytes) {
    arrive(delay, std::move(bytes));
    run_for(delay);
  }

  void run_for(Duration duration) { run_until(now + duration); }

  void run_until(Time end) {
    while (step(end)) {
    }
    now = std::max(now, end);
  }

  const Answer& await(const Answer& answer) {
    while (!answer.outcome && step(now + 1min)) {
    }
    return answer;  // NOLINT(bugprone-return-const-ref-from-parameter): it lives in answers_
  }

  /// Moves on to the next event, unless that comes after `limit`.
  bool step(Time limit) {
    drive();
    const Time arrival = arrivals_.empty() ? never : arrivals_.begin()->first;
    const Time next = std::min(arrival, line.wake_at().at);
    if (next > limit) return false;
    now = std::max(now, next);
    if (next == arrival) line.received(arrivals_.extract(arrivals_.begin()).mapped(), now);
    drive();
    return true;
  }

  Time now = Time{} + 1h;
  std::vector<Written> written;
  /// Plays the devices, if set.
  std::function<void(const Written&)> on_written;
  std::shared_ptr<Record> record = std::make_shared<Record>();
  std::shared_ptr<Master> master = make_master(1);

 private:
  void drive() {
    line.advance(now);
    if (const auto outgoing = line.take_frame(now)) {
      const Time ended = now + outgoing->wire.time_of(outgoing->frame.size());
      written.push_back({data_of(outgoing->frame), now, ended, outgoing->wire});
      line.sent(now);
      if (on_written) on_written(written.back());
    }
  }

  std::multimap<Time, Data> arrivals_;
  std::deque<Answer> answers_;

 public:
  /// Last, since requests that are still open complete when it goes.
  Line line;
};

}  // namespace rtugate::test
