#pragma once

#include "gateway/core/line_observer.hpp"
#include "tests/unit/simulation/history.hpp"

namespace rtugate::test {

/// Writes down what the line says that it does: for the transcript, and to trace a wrong value.
class Witness : public LineObserver {
 public:
  Witness(Run& run, History& history) : run_(run), history_(history) {}

  void wire_bytes(const WireBytes& wire) override {
    if (wire.direction == WireBytes::Direction::sent) return;
    const Bytes bytes = wire.bytes;
    const std::string_view fate = wire.discarded ? to_string(*wire.discarded) : "taken";
    if (run_.scenario.line.framing == Framing::ascii && wire.address && bytes.size() > 2) {
      const std::string_view text(reinterpret_cast<const char*>(bytes.data()), bytes.size() - 2);
      run_.note("< {} ({})", text, fate);
    } else {
      run_.note("< {} ({})", Hex{bytes}, fate);
    }
  }

  void transaction_ended(const Transaction& transaction) override {
    if (transaction.outcome != Outcome::ok) run_.note("= {}", to_string(transaction.outcome));
    if (transaction.address == broadcast_address) {
      for (auto& exchanges : history_.exchanges) exchanges.back().ended = run_.now;
      return;
    }
    Exchange& exchange = history_.of(transaction.address).back();
    exchange.ended = run_.now;
    if (is_answer(transaction.outcome)) exchange.taken = data_of(transaction.reply);
  }

  void device_changed(Address address, DeviceState state) override {
    run_.note("= device {} is {}", number(address),
              std::array{"up", "silent", "offline"}[static_cast<std::size_t>(state)]);
  }

  void timeouts_changed(Address address, const Timeouts& timeouts) override {
    run_.note("= device {} is given {} ms", number(address), timeouts.full / 1ms);
  }

 private:
  Run& run_;
  History& history_;
};

}  // namespace rtugate::test
