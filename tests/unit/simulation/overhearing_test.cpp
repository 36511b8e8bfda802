// A line that only listens, beside another master whose devices are late, silent and noisy.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include "common/modbus/blocks.hpp"
#include "tests/support/scripted_line.hpp"
#include "tests/unit/simulation/foreign_wire.hpp"
#include "tests/unit/simulation/seeds.hpp"

namespace rtugate::test {
namespace {

class OverheardBus {
 public:
  OverheardBus(Framing framing, unsigned seed) : dice_(seed), wire_(framing, dice_) {
    const bool has_one_shape = dice_.one_in(2);
    polls_.resize(dice_.one_of({2, 3, 8}));
    for (auto& [address, block] : polls_) {
      address = static_cast<Address>(1 + dice_.roll(devices_.size() - 1));
      block = {Table::holding_registers, static_cast<std::uint16_t>(dice_.roll(1100)),
               static_cast<std::uint16_t>(has_one_shape ? 2 : 1 + dice_.roll(12))};
    }
  }

  /// Gives how many values were served.
  int play(int requests) {
    for (; requests > 0; --requests) {
      ask();
      const auto& [address, block] = polls_[dice_.roll(polls_.size())];
      const auto skipped = static_cast<std::uint16_t>(dice_.roll(block.count));
      check(address, {block.table, static_cast<std::uint16_t>(block.first + skipped), 1});
    }
    EXPECT_TRUE(line_.written.empty());
    return served_;
  }

 private:
  struct Answer {
    Address address;
    Block block;
    Pdu pdu;
    /// Of its device, when it took the request.
    int writes;
    Time at;
  };

  struct DeviceState {
    Time busy_until = long_ago;
    int writes = 0;
  };

  /// Notes how many of each device's writes had gone out when the line last said that it heard one.
  struct Ear : LineObserver {
    void overheard(const Transaction& transaction) override {
      if (transaction.request[0] == 6)
        writes_heard.at(number(transaction.address)) = word_at(transaction.request, 3);
    }
    std::array<int, 3> writes_heard{};
  };

  LineSettings settings() const {
    LineSettings line = wire_.port;
    line.listen_only = true;
    line.defaults.cache = max_age;
    return line;
  }

  /// The master takes any reply from that address, as simple ones do.
  void ask() {
    const auto& [address, block] = polls_[next_poll_++ % polls_.size()];
    DeviceState& device = devices_[number(address)];
    Pdu request = read_request(block);
    if (dice_.one_in(30)) {
      request = {6, 0, 0};
      request.push_word(static_cast<std::uint16_t>(++device.writes));
    }
    const Time ended = wire_.send(wire_.frame(address, request), now_);
    // A backlog could make a reply later than it is remembered.
    const bool is_deaf = device.busy_until > ended + (buffers_ ? 2s : 0s);
    if (!is_deaf && !dice_.one_in(faults_one_in_)) {
      const Duration work = dice_.one_in(faults_one_in_) ? dice_.between(0ms, 3s) : latency_;
      const Pdu reply = request[0] == 6 ? request : values(block);
      device.busy_until = std::max(device.busy_until, ended) + work;
      pending_.emplace(device.busy_until, Answer{address, block, reply, device.writes});
      device.busy_until += wire_.port.defaults.wire.time_of(wire_.frame(address, reply).size());
    }
    now_ = ended + timeout_;
    for (bool is_answered = false; !pending_.empty() && pending_.begin()->first < now_;) {
      auto next = pending_.extract(pending_.begin());
      Answer& answer = answers_.emplace_back(next.mapped());
      answer.at = wire_.send(wire_.frame(answer.address, answer.pdu), next.key());
      if (answer.address == address && !std::exchange(is_answered, true)) {
        now_ = answer.at + (dice_.one_in(rests_one_in_) ? dice_.between(0ms, 300ms) : 0ms);
      }
    }
  }

  Pdu values(const Block& block) {
    Pdu reply{3, static_cast<std::uint8_t>(2 * block.count)};
    for (int index = 0; index < 2 * block.count; ++index) reply.push_back(dice_.byte());
    return reply;
  }

  void check(Address address, const Block& part) {
    while (wire_.next_delivery() <= now_) {
      const Time at = wire_.next_delivery();
      line_.hear(at - line_.now, wire_.deliver());
    }
    line_.run_until(now_);
    const auto& got = line_.ask(line_.master, number(address), data_of(read_request(part)));
    if (got.outcome != Outcome::ok) return;
    ++served_;
    for (auto one = answers_.rbegin();
         one != answers_.rend() && one->at > now_ - max_age - 2 * wire_.batch; ++one) {
      if (one->address == address && one->pdu[0] == 3 && covers(one->block, part) &&
          one->writes >= ear_->writes_heard[number(address)] &&
          same_bytes(part_of_reply(one->block, one->pdu, part), got.pdu)) {
        return;
      }
    }
    ADD_FAILURE() << "a wrong or old value at " << in_seconds(now_ - Time{} - 1h) << " s";
  }

  static constexpr Duration max_age = 1s;

  Dice dice_;
  ForeignWire wire_;
  std::shared_ptr<Ear> ear_ = std::make_shared<Ear>();
  ScriptedLine line_{settings(), ear_};
  Time now_ = line_.now;
  Duration timeout_ = dice_.one_of({85ms, 500ms, 1000ms});
  Duration latency_ = dice_.one_of({2ms, 20ms, 60ms});
  unsigned faults_one_in_ = dice_.one_of({40U, 400U, 4000U});
  unsigned rests_one_in_ = dice_.one_of({1U, 8U, 1U << 30});
  bool buffers_ = dice_.one_in(2);
  std::vector<std::pair<Address, Block>> polls_;
  std::size_t next_poll_ = 0;
  std::array<DeviceState, 3> devices_;
  std::multimap<Time, Answer> pending_;
  std::vector<Answer> answers_;
  int served_ = 0;
};

TEST(AnOverheardValue, IsNeverFiledUnderAnotherAddress) {
  constexpr int requests = 1000;
  for (const Framing framing : {Framing::rtu, Framing::ascii}) {
    std::size_t served = 0;
    for (const unsigned seed : seeds()) {
      SCOPED_TRACE(fmt::format("{}, seed {}", framing == Framing::rtu ? "rtu" : "ascii", seed));
      served += OverheardBus(framing, seed).play(requests);
    }
    fmt::print("{} requests overheard, {} right values\n", requests * seeds().size(), served);
    EXPECT_GT(served, requests * seeds().size() / 4);
  }
}

}  // namespace
}  // namespace rtugate::test
