#pragma once

#include <vector>

#include "gateway/core/responder/responder.hpp"
#include "tests/support/hex.hpp"

namespace rtugate::test {

/// The real logic of a serial listener in virtual time, for units 0 to 2. The test plays the wire
/// and the lines.
class ScriptedResponder : private Responder::Owner {
 public:
  struct Written {
    Data frame;
    Time at;
  };

  explicit ScriptedResponder(const LineSettings& port, Duration answer_within = 1s)
      : responder({port, 0b111, answer_within, std::make_shared<LineObserver>()}, *this) {}

  /// The bytes arrive together, now.
  void hear(Bytes bytes) {
    responder.received(bytes, now);
    run_for({});
  }

  /// The line ends a request, by default the last.
  void answer(Bytes reply) { answer(requests.back().id, reply); }
  void answer(std::uint64_t id, Bytes reply) {
    responder.completed(id, Outcome::ok, Pdu(reply));
    run_for({});
  }

  void run_for(Duration duration) {
    for (const Time end = now + duration;; now = std::min(responder.wake_at(), end)) {
      if (const auto frame = responder.take_frame(now)) {
        written.push_back({data_of(*frame), now});
        responder.sent(now);
      }
      if (now == end) return;
    }
  }

  Time now = Time{} + 1h;
  std::vector<Responder::Asked> requests;
  std::vector<Written> written;
  /// How long the master had waited for each request that it gave up.
  std::vector<Duration> waits;
  Responder responder;

 private:
  void asked(const Responder::Asked& request) override { requests.push_back(request); }
  void given_up(const Responder::Asked& /*request*/, Duration waited,
                Outcome /*outcome*/) override {
    waits.push_back(waited);
  }
};

}  // namespace rtugate::test
