#pragma once

#include "common/simulator/bus.hpp"
#include "gateway/core/line.hpp"
#include "tests/unit/simulation/history.hpp"

namespace rtugate::test {

/// What lies between the bus and the line: an adapter that is unplugged now and then, or a network
/// that splits, joins and delays bytes, and loses the connection.
class Link {
 public:
  Link(Run& run, History& history, sim::Bus& bus, Line& line)
      : run_(run), history_(history), bus_(bus), line_(line) {}

  Time wake_at() const {
    return std::min({bus_.next_delivery(), pass_at_, breaks_at_, closes_at_, back_at_});
  }
  /// The far end has closed, and the gateway does not know yet.
  bool is_closing() const { return closes_at_ != never; }

  void tend() {
    Tape& tape = history_.tape;
    if (run_.now >= bus_.next_delivery()) {
      tape.record(bus_.deliver(run_.now), run_.now);
      if (pass_at_ == never && back_at_ == never) pass_at_ = run_.now + delay();
    }
    if (run_.now >= pass_at_) {
      const bool splits = is_restless() && run_.dice.one_in(4);
      line_.received(
          tape.pass(splits ? 1 + run_.dice.roll(tape.pending()) : tape.pending(), run_.now),
          run_.now);
      pass_at_ = tape.pending() > 0 ? run_.now + delay() : never;
      if (run_.scenario.closes_after_reply && pass_at_ == never && bus_.next_delivery() == never) {
        closes_at_ = std::min(closes_at_, run_.now + run_.dice.between(0ms, longest_closing));
      }
    }
    if (run_.now >= closes_at_) {
      line_.far_end_closed(run_.now);
      disconnect(true);
    }
    if (run_.now >= breaks_at_) disconnect();
    if (run_.now >= back_at_) reconnect();
  }

  void frame_sent() {
    if (run_.is_calm || !run_.dice.one_in(is_far() ? 300 : 2000)) return;
    breaks_at_ = run_.now + run_.dice.between(0ms, 30ms);
  }

  void disconnect(bool is_routine = false) {
    breaks_at_ = closes_at_ = never;
    if (back_at_ != never) return;
    run_.note("the port closes");
    is_same_adapter_ = is_routine;  // as `Port` has it for a far end that closes after a reply
    if (is_far()) {
      line_.port_reopening(run_.now);
    } else {
      line_.port_down("unplugged", run_.now);
    }
    pass_at_ = never;
    back_at_ = run_.now + (is_restless() && !is_routine ? run_.dice.between(0ms, 2s) : 0ms);
  }

  /// Returns when the port will be open for good.
  Time heal() {
    breaks_at_ = never;
    return back_at_ == never ? run_.now : back_at_;
  }

 private:
  bool is_far() const { return run_.scenario.line.transport.is_remote(); }
  bool is_restless() const { return is_far() && !run_.is_calm; }
  Duration delay() {
    return is_restless() && run_.dice.one_in(4) ? run_.dice.between(1ms, 8ms) : 0ms;
  }

  void reconnect() {
    run_.note("the port opens");
    const bool is_tcp_device = run_.scenario.line.framing == Framing::mbap;
    if (is_tcp_device) bus_.clear();
    // A serial server may keep what it has for the next connection.
    if (is_tcp_device || run_.dice.one_in(2)) history_.tape.lose_pending();
    if (history_.tape.pending() > 0) pass_at_ = run_.now + delay();
    history_.reopenings.push_back(run_.now);
    back_at_ = never;
    line_.port_opened(run_.now, is_same_adapter_);
  }

  Run& run_;
  History& history_;
  sim::Bus& bus_;
  Line& line_;
  bool is_same_adapter_ = false;
  Time pass_at_ = never;
  Time breaks_at_ = never;
  Time closes_at_ = never;
  /// `never` while the port is open.
  Time back_at_ = never;
};

}  // namespace rtugate::test
