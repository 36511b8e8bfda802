#pragma once

#include "common/simulator/bus.hpp"
#include "tests/support/scripted_line.hpp"

namespace rtugate::test {

/// The real line logic in virtual time, with the simulator at the other end of the wire.
class SimulatedLine : public ScriptedLine {
 public:
  explicit SimulatedLine(const LineSettings& settings,
                         std::shared_ptr<LineObserver> observer = nullptr)
      : ScriptedLine(settings, std::move(observer)),
        bus({settings.defaults.wire, settings.framing}) {
    on_written = [this](const Written& out) { bus.write(out.frame, out.at, out.wire.baud); };
  }

  /// Moves on to the next event on either side, and by 20 ms at most.
  void tick() {
    const Time limit = std::min(bus.next_delivery(), now + 20ms);
    // Bytes that are due go before a timer that is, as they do in the worker.
    if (step(limit - 1ns)) return;
    now = std::max(now, limit);
    if (const Data due = bus.deliver(now); !due.empty()) on_delivery(due);
  }

  sim::Bus bus;
  /// Takes what the wire brings. A test can put a network in between.
  std::function<void(const Data&)> on_delivery = [this](const Data& due) {
    line.received(due, now);
  };
};

}  // namespace rtugate::test
