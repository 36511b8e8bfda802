#pragma once

#include <list>

#include "tests/unit/simulation/link.hpp"
#include "tests/unit/simulation/plant.hpp"
#include "tests/unit/simulation/random_master.hpp"
#include "tests/unit/simulation/witness.hpp"

namespace rtugate::test {

/// One run: faults for 1000 transactions, and then calm until the masters are seen to be served.
/// Time jumps from each event to the next.
class Simulation {
 public:
  static constexpr std::size_t transactions_among_faults = 1000;

  /// The line gets `settings`, while the oracles go by those of the run's scenario. `guests` are
  /// masters beside those that the seed chooses.
  Simulation(Run& run, const LineSettings& settings, const std::vector<Habits>& guests = {})
      : run_(run), line_({settings, std::make_shared<Witness>(run, history_)}) {
    plant_.on_request = std::bind_front(&Simulation::heard, this);
    plant_.on_power_cut = [this] {
      if (run_.scenario.line.framing == Framing::mbap) link_.disconnect();
    };
    for (Habits& habits : choose_masters(run.scenario, run.dice)) {
      masters_.emplace_back(std::move(habits), run, front_, progress_);
    }
    for (const Habits& habits : guests) masters_.emplace_back(habits, run, front_, progress_);
    line_.port_opened(run.now);
  }

  void play() {
    while (run_.verdict.transactions < transactions_among_faults && run_.now < Run::start + 20min &&
           step()) {
    }
    run_.note("no more faults begin");
    run_.is_calm = true;
    run_.verdict.among_faults = run_.verdict.transactions;
    progress_.faults_end(std::max(plant_.heal(), link_.heal()));
    while (!progress_.is_done() && step()) {
    }
    line_.port_down("the end", run_.now);
    while (front_.pass_results()) {  // each may start a request that was held back
    }
    run_.expect(front_.incomplete() == 0, "not exactly one completion");
  }

 private:
  /// Returns false if time has come to a stand.
  bool step() {
    const Time next = std::min({line_.wake_at().at, plant_.wake_at(), link_.wake_at(),
                                masters_wake_at_, progress_.wake_at()});
    steps_on_the_spot_ = next > run_.now ? 0 : steps_on_the_spot_ + 1;
    run_.now = std::max(run_.now, next);
    progress_.tend();
    plant_.tend();
    // Bytes that are due go before a timer that is, as they do in the worker.
    link_.tend();
    if (front_.pass_results() || run_.now >= masters_wake_at_) tend_masters();
    drive_line();
    if (front_.pass_results()) masters_wake_at_ = run_.now;
    // Only now, since a write with the same bytes may have been refused just before it went out.
    if (const auto write = std::exchange(write_out_, {}))
      writes_.went_out(write->address, write->pdu);
    run_.expect(steps_on_the_spot_ < 10'000, "the line spins");
    return steps_on_the_spot_ < 10'000;
  }

  void tend_masters() {
    masters_wake_at_ = never;
    for (RandomMaster& master : masters_) {
      master.tend();
      masters_wake_at_ = std::min(masters_wake_at_, master.wake_at());
    }
  }

  void drive_line() {
    line_.advance(run_.now);
    if (const auto request = line_.take_reopen_request(run_.now)) {
      run_.note("= a new connection is wanted. {}", request->trouble);
      link_.disconnect(request->trouble.empty());
    }
    const auto outgoing = line_.take_frame(run_.now);
    if (!outgoing) return;
    plant_.write(outgoing->frame, outgoing->wire.baud, link_.is_closing());
    line_.sent(run_.now);
    link_.frame_sent();
  }

  void heard(const sim::Heard& request) {
    if (!is_read(request.pdu)) progress_.write_went_out(request.pdu);
    run_.note("> {}: {}{}", number(request.address), Hex{request.pdu},
              request.collided ? " (collides)" : "");
    ++run_.verdict.transactions;
    const LineSettings& line = run_.scenario.line;
    // Across a network, the gateway cannot know what is on the wire.
    run_.expect(line.transport.is_remote() || request.silence_before >= line.defaults.wire.t35(),
                "t3.5 was not kept", request.pdu);
    const auto& exchanges = history_.of(request.address);
    const Time before = exchanges.size() < 2 ? long_ago : exchanges[exchanges.size() - 2].at;
    run_.expect(request.address == broadcast_address || before == last_broadcast_ ||
                    request.at - before >= line.defaults.min_interval,
                "min_interval was not kept", request.pdu);
    if (request.address == broadcast_address) last_broadcast_ = request.at;
    if (!is_read(request.pdu)) write_out_ = {request.address, data_of(request.pdu)};
  }

  Run& run_;
  History history_;
  ValueOracle values_{run_, history_};
  WriteOracle writes_{run_};
  ProgressOracle progress_{run_};
  Plant plant_{run_, history_};
  Link link_{run_, history_, plant_.bus, line_};
  Front front_{run_, line_, values_, writes_};
  std::list<RandomMaster> masters_;
  Time masters_wake_at_ = Run::start;
  Time last_broadcast_ = never;
  std::optional<Query> write_out_;
  int steps_on_the_spot_ = 0;
  /// Last, since requests that are still open complete when it goes.
  Line line_;
};

}  // namespace rtugate::test
