#pragma once

#include <map>
#include <optional>
#include <set>

#include "gateway/core/network_observer.hpp"
#include "gateway/monitor/advice/device_history.hpp"
#include "gateway/monitor/advice/evidence.hpp"
#include "gateway/monitor/advice/line_trouble.hpp"
#include "gateway/monitor/advice/past_requests.hpp"
#include "gateway/monitor/advice/patience.hpp"
#include "gateway/monitor/advice/poll_cycle.hpp"
#include "gateway/monitor/advice/transaction_trace.hpp"
#include "gateway/monitor/advice/unanswered_reads.hpp"

namespace rtugate {

/// Finds the symptoms in what one line reports.
class Diagnosis {
 public:
  /// `echo` is what the line has been told or has learned.
  void observe(const WireBytes& bytes, const LineSettings& line, Echo echo);
  void observe(const Transaction& transaction, const LineSettings& line, Echo echo);
  void master_gave_up(Address address, Duration waited, const LineSettings& line, Time now);
  /// `is_up` is said of the device.
  void serial_master_gave_up(Address address, const MissedTurn& turn, bool is_up,
                             const LineSettings& line, Time now);
  /// For want of a marker, the line has `lost` so much time; with nothing, a request has failed.
  void counting_has_cost(Address address, std::optional<Duration> lost, const LineSettings& line,
                         Time now);

  /// Whether the transaction that has just failed brought a good frame in place of its reply.
  bool was_answered_oddly() const { return trace_.stray.has_value(); }

  Evidence evidence;

 private:
  void judge_frame(const WireBytes& bytes, const LineSettings& line);
  bool judge_plain_cause(const Transaction& transaction, const LineSettings& line);
  void judge_line(const Transaction& transaction, const LineSettings& line);
  void judge_deadlines(const Transaction& transaction, const LineSettings& line);
  void judge_lateness(Address address, Duration time, const LineSettings& line, Time now);
  void judge_transaction(const Transaction& transaction, const LineSettings& line, Echo echo,
                         bool saturated);
  void judge_stray(const Transaction& transaction, const LineSettings& line);
  bool is_heard_apart(Address address, Time now) const;
  void judge_reads(const Transaction& transaction, const LineSettings& line);
  void judge_damaged_reads(const Transaction& transaction, const LineSettings& line);
  void judge_history(const Transaction& transaction, const LineSettings& line);
  void judge_cycle(const Transaction& transaction, const LineSettings& line);
  bool brought_garbage() const;
  bool met_silence(const Transaction& transaction) const;
  bool is_saturated(const Transaction& transaction);

  TransactionTrace trace_;
  PastRequests past_;
  LineTrouble trouble_;
  bool has_seen_telnet_ = false;
  /// The noise that came with the last good reply. So much is the line's, and no device's garbage.
  std::size_t usual_noise_ = 0;
  std::optional<Address> last_asked_;
  bool last_was_answered_ = false;
  Time other_master_heard_at_ = long_ago;
  /// When an address last sent a frame that was surely not in place of another's reply.
  std::map<Address, Time> heard_apart_at_;
  std::set<Address> silent_last_time_;
  std::map<Address, DeviceHistory> histories_;
  std::map<Address, UnansweredReads> reads_;
  /// The same, where a failure is a damaged reply.
  std::map<Address, UnansweredReads> damaged_reads_;
  std::map<Address, Patience> patience_;
  std::map<Address, PollCycle> cycles_;
  /// What counting has cost each device, and since when.
  std::map<Address, std::pair<Duration, Time>> counting_costs_;
  Time window_start_ = long_ago;
  Duration window_busy_{};
  bool saturated_ = false;
};

}  // namespace rtugate
