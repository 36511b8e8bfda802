// A serial listener on a wire that it shares with a real device, whose registers hold a write for
// it.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include "common/modbus/functions.hpp"
#include "tests/support/scripted_responder.hpp"
#include "tests/unit/simulation/foreign_wire.hpp"
#include "tests/unit/simulation/seeds.hpp"

namespace rtugate::test {
namespace {

class SharedWire {
 public:
  SharedWire(Framing framing, unsigned seed) : dice_(seed), wire_(framing, dice_) {}

  /// Gives how many replies reached the master.
  int play(std::uint16_t requests) {
    for (std::uint16_t serial = 1; serial <= requests; ++serial) {
      if (dice_.one_in(3)) ask_neighbour();
      Pdu request{dice_.one_of<std::uint8_t>({3, 3, 6, 6, 0x41})};
      request.push_word(serial);
      request.push_word(1);
      for (int tries = 0; tries < 3 && !ask(request);) ++tries;
      run_until(gateway_.now + dice_.one_of({0ms, 0ms, 20ms, 200ms}));
    }
    return replies_;
  }

 private:
  static constexpr Address own{1};
  static constexpr Address neighbour{9};

  LineSettings port() {
    LineSettings settings = wire_.port;
    if (dice_.one_in(2)) settings.echo = echoes_ ? Echo::yes : Echo::no;
    return settings;
  }

  static Data reply_for(Bytes request) {
    return request[0] == 3 ? Data{3, 2, request[1], request[2]} : data_of(request);
  }

  void ask_neighbour() {
    const Data inner = data_of(rtu_frame(own, hex("06 FFFF 0001")));
    const Time ended = wire_.send(wire_.frame(neighbour, hex("03 0000 0006")), gateway_.now);
    awaited_.clear();
    seen_moving_on_ = ended + wire_.batch;
    run_until(
        wire_.send(wire_.frame(neighbour, hex("03 0C 1234") + inner + hex("5678")), ended + 5ms));
  }

  bool ask(const Pdu& request) {
    const Time ended = wire_.send(wire_.frame(own, request), gateway_.now);
    ++unserved_[data_of(request)];
    if (awaited_ != data_of(request)) seen_moving_on_ = ended + wire_.batch;
    awaited_ = data_of(request);
    const int before = replies_;
    for (const Time limit = ended + timeout_; gateway_.now < limit && replies_ == before;)
      step(limit);
    run_until(wire_.free_at());
    return replies_ > before;
  }

  void run_until(Time end) {
    while (gateway_.now < end) step(end);
  }

  void step(Time limit) {
    const Time result_at = results_.empty() ? never : results_.begin()->first;
    const Time next =
        std::min({limit, result_at, wire_.next_delivery(), gateway_.responder.wake_at()});
    // Bytes that are due go before a timer that is, as they do in the listener.
    gateway_.now = std::max(gateway_.now, next);
    if (next == wire_.next_delivery()) {
      last_heard_ = next;
      gateway_.responder.received(wire_.deliver(), gateway_.now);
    } else if (next == result_at) {
      const Responder::Asked request = results_.extract(results_.begin()).mapped();
      gateway_.answer(request.id, reply_for(request.pdu));
    }
    gateway_.run_for({});
    for (const auto& request : std::exchange(gateway_.requests, {})) carry_out(request);
    for (const auto& out : std::exchange(gateway_.written, {})) judge(out);
  }

  void carry_out(const Responder::Asked& request) {
    const Data pdu = data_of(request.pdu);
    // Only its CRC says where a vendor's frame ends, so a zero byte or chance can move that end.
    if (request_length(pdu).kind == Length::Kind::no_rule && !unserved_.contains(pdu)) {
      fmt::print("within a limit, a vendor's frame with a wrong end: {}\n", to_hex(pdu));
      EXPECT_LE(++wrong_ends_, 3);
      return gateway_.responder.completed(request.id, Outcome::timeout, std::nullopt);
    }
    EXPECT_GE(--unserved_[pdu], 0)
        << "the master has not sent this, or not so often: " << to_hex(pdu);
    for (const auto& [at, open] : results_) {
      const bool has_write_between =
          std::ranges::any_of(results_, [&](auto& other) { return other.second.id > open.id; });
      EXPECT_TRUE(open.pdu != request.pdu || has_write_between)
          << "it is open twice: " << to_hex(pdu);
    }
    results_.emplace(gateway_.now + dice_.between(0ms, dice_.one_in(10) ? 1500ms : 30ms), request);
  }

  void judge(const ScriptedResponder::Written& out) {
    EXPECT_GE(out.at - last_heard_, wire_.port.defaults.wire.t35());
    const bool is_awaited = !awaited_.empty() && out.frame == wire_.frame(own, reply_for(awaited_));
    // Until an adapter has handed over what the master said next, nobody can know of it.
    EXPECT_TRUE(is_awaited || out.at < seen_moving_on_)
        << "it spoke out of turn: " << to_hex(out.frame);
    if (echoes_) wire_.send(out.frame, out.at);
    if (is_awaited) ++replies_;
  }

  Dice dice_;
  ForeignWire wire_;
  bool echoes_ = dice_.one_in(2);
  Duration timeout_ = dice_.one_of({85ms, 250ms, 1000ms});
  ScriptedResponder gateway_{port(), dice_.one_of({200ms, 1000ms})};
  /// How often the master has sent each request, less how often it has gone to a line.
  std::map<Data, int> unserved_;
  std::multimap<Time, Responder::Asked> results_;
  Data awaited_;
  Time seen_moving_on_ = long_ago;
  Time last_heard_ = long_ago;
  int replies_ = 0;
  int wrong_ends_ = 0;
};

TEST(ASerialListener, RepeatsNoWriteAndNeverSpeaksOutOfTurn) {
  constexpr std::uint16_t requests = 1000;
  for (const Framing framing : {Framing::rtu, Framing::ascii}) {
    std::size_t replies = 0;
    for (const unsigned seed : seeds()) {
      SCOPED_TRACE(fmt::format("{}, seed {}", framing == Framing::rtu ? "rtu" : "ascii", seed));
      replies += SharedWire(framing, seed).play(requests);
    }
    fmt::print("{} requests, {} answered\n", requests * seeds().size(), replies);
    EXPECT_GT(replies, requests * seeds().size() * 9 / 10);
  }
}

}  // namespace
}  // namespace rtugate::test
