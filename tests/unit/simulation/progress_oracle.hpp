#pragma once

#include <deque>
#include <vector>

#include "common/modbus/functions.hpp"
#include "tests/unit/simulation/run.hpp"

namespace rtugate::test {

/// Sees that the masters are served again once the faults have ended, and stay so.
///
/// Under a polling load, every request of every master must get its right value in time. Where
/// faults last, probes get in the way, and half of each master's requests must. Under the other
/// loads, half of the line's time must bring right values that a master is still waiting for.
class ProgressOracle {
 public:
  /// Where all devices answer markers.
  static constexpr Duration allowed_with_markers = 20s;
  /// Without them, a reply may be owed for 10 s. Then each of four devices may need a probe, and
  /// one of 500 ms takes 5 s of a budget that is a tenth of the line.
  static constexpr Duration allowed = 60s;
  /// The reads of a register that was never answered are refused once more before they are probed,
  /// and some are seldom asked.
  static constexpr Duration allowed_for_a_register = 90s;
  static Duration allowed_in(const Scenario& scenario) {
    const bool has_markers = scenario.all_answer_markers();
    if (scenario.has_unanswered_register && !(has_markers && scenario.has_lasting_faults))
      return allowed_for_a_register;
    return has_markers ? allowed_with_markers : allowed;
  }
  /// A run that has failed goes on until then, to show by how much.
  static constexpr Duration hopeless = 120s;

  explicit ProgressOracle(Run& run) : run_(run), span_(choose_span()) {}

  int add_master() {
    tally_.masters.emplace_back();
    return static_cast<int>(tally_.masters.size());
  }

  /// The master has its reply, or has stopped waiting for it.
  void ended(const Ask& ask, bool is_served) {
    const Scenario& scenario = run_.scenario;
    const bool is_hopeless = scenario.is_hopeless(ask.query.address, ask.query.pdu);
    if (!run_.is_calm && !is_hopeless && scenario.load == Load::polling) {
      ++run_.verdict.asked_among_faults;
      run_.verdict.served_among_faults += is_served ? 1 : 0;
    }
    if (scenario.has_lasting_faults && is_hopeless) return;
    Count& count = tally_.masters[ask.master - 1];
    ++(is_served ? count.served : count.failed);
    if (!is_served) return;
    Duration cycle = scenario.cycle(ask.query.pdu.size(), ask.reply->size());
    if ((scenario.line.framing == Framing::rtu && fit(ask.query.pdu, *ask.reply) == Fit::loosely) ||
        scenario.bends_length(ask.query.address, ask.query.pdu, *ask.reply)) {
      cycle += scenario.silence_after_wide_reply();
    }
    if (scenario.closes_after_reply) cycle += longest_closing / 2;
    tally_.useful += std::max(cycle, scenario.line.defaults.min_interval);
  }

  void write_went_out(Bytes pdu) { tally_.writing += run_.scenario.cycle(pdu.size(), 5); }

  void faults_end(Time at) { faults_end_ = wake_at_ = at; }
  Time wake_at() const { return wake_at_; }
  bool is_done() const { return is_done_; }

  void tend() {
    if (run_.now < wake_at_) return;
    if (run_.now == faults_end_) run_.note("the last fault is over");
    wake_at_ += step;
    earlier_.push_back(tally_);
    if (std::ssize(earlier_) <= span_ / step) return;
    const Duration taken = run_.now - span_ - faults_end_;
    is_done_ = is_served_since(earlier_.front()) || taken >= hopeless;
    earlier_.pop_front();
    if (!is_done_) return;
    run_.verdict.recovery = taken;
    run_.expect(taken <= allowed_in(run_.scenario), "no progress");
  }

 private:
  static constexpr Duration step = 500ms;

  struct Count {
    int served = 0;
    int failed = 0;
  };

  struct Tally {
    std::vector<Count> masters;
    Duration useful{};
    Duration writing{};
  };

  Duration choose_span() {
    if (run_.scenario.load == Load::saturating) return 3s;
    if (run_.scenario.has_lasting_faults) return 30s;
    // Longer than a reply can be owed.
    return run_.scenario.load == Load::polling && run_.dice.one_in(8) ? 60s : 12s;
  }

  bool is_served_since(const Tally& then) const {
    // Writes are carried out even when given up, so masters can fill the line with them.
    if (run_.scenario.load == Load::impatient && tally_.writing - then.writing >= span_ * 9 / 10) {
      return true;
    }
    if (run_.scenario.load != Load::polling) return tally_.useful - then.useful >= span_ / 2;
    // Now and then the polls are more than the line can carry.
    if (tally_.useful - then.useful >= span_ * 9 / 10) return true;
    return std::ranges::equal(tally_.masters, then.masters, [this](Count is, Count was) {
      const int served = is.served - was.served;
      return served > 0 &&
             is.failed - was.failed <= (run_.scenario.has_lasting_faults ? served : 0);
    });
  }

  Run& run_;
  Duration span_;
  Tally tally_;
  /// One for each step of the last `span_`.
  std::deque<Tally> earlier_;
  Time faults_end_ = never;
  Time wake_at_ = never;
  bool is_done_ = false;
};

}  // namespace rtugate::test
