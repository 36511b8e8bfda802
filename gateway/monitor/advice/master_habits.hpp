#pragma once

#include <map>
#include <utility>

#include "gateway/core/line_observer.hpp"
#include "gateway/core/network_observer.hpp"
#include "gateway/monitor/advice/evidence.hpp"
#include "gateway/monitor/advice/line_trouble.hpp"
#include "gateway/monitor/advice/patience.hpp"
#include "gateway/monitor/advice/poll_cycle.hpp"

namespace rtugate {

/// Finds the symptoms in what the masters of one line ask, and in how long they wait.
class MasterHabits {
 public:
  MasterHabits(const LineSettings& line, Evidence& evidence, const LineTrouble& trouble)
      : line_(line), evidence_(evidence), trouble_(trouble) {}

  void gave_up(Address address, Duration waited, Time now);
  /// `is_up` is said of the device.
  void serial_master_gave_up(Address address, const MissedTurn& turn, bool is_up, Time now);
  /// For a transaction that was answered.
  void judge_deadlines(const Transaction& transaction);
  void judge_cycle(const Transaction& transaction);

  void note_load(const Transaction& transaction);
  bool is_line_saturated() const { return saturated_; }

  // For a line that only listens.
  void overheard(const Transaction& transaction);
  /// Sees whether the read would have had its values, but for a write to other addresses. `heard`
  /// has when its device's blocks were last overheard.
  void judge_unheard(const Request& request, const std::map<Block, Time>& heard, Time now);

 private:
  const LineSettings& line_;
  Evidence& evidence_;
  const LineTrouble& trouble_;
  std::map<Address, Patience> patience_;
  std::map<Address, PollCycle> cycles_;
  /// The last that was overheard for each address, and when.
  std::map<Address, std::pair<Pdu, Time>> writes_;
  Time window_start_ = long_ago;
  Duration window_busy_{};
  bool saturated_ = false;
};

}  // namespace rtugate
