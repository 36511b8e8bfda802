#pragma once

#include <map>
#include <optional>
#include <utility>

#include "gateway/monitor/advice/device_history.hpp"
#include "gateway/monitor/advice/evidence.hpp"
#include "gateway/monitor/advice/line_trouble.hpp"
#include "gateway/monitor/advice/master_habits.hpp"
#include "gateway/monitor/advice/stray_frames.hpp"
#include "gateway/monitor/advice/transaction_trace.hpp"
#include "gateway/monitor/advice/unanswered_reads.hpp"

namespace rtugate {

/// Finds the symptoms in what one line reports.
class Diagnosis {
 public:
  /// `line` must outlive it.
  explicit Diagnosis(const LineSettings& line)
      : masters(line, evidence, trouble_), line_(line), strays_(line, evidence, trace_) {}
  Diagnosis(const Diagnosis&) = delete;
  Diagnosis& operator=(const Diagnosis&) = delete;

  /// `echo` is what the line has been told or has learned.
  void observe(const WireBytes& bytes, Echo echo);
  void observe(const Transaction& transaction, Echo echo);
  /// For want of a marker, the line has `lost` so much time; with nothing, a request has failed.
  void counting_has_cost(Address address, std::optional<Duration> lost, Time now);

  /// Whether the transaction that has just failed brought a good frame in place of its reply.
  bool was_answered_oddly() const { return trace_.stray.has_value(); }

  Evidence evidence;
  MasterHabits masters;

 private:
  bool judge_plain_cause(const Transaction& transaction);
  void judge_line(const Transaction& transaction);
  void judge_lateness(Address address, Duration time, Time now);
  void judge_transaction(const Transaction& transaction, Echo echo);
  void judge_reads(const Transaction& transaction);
  void judge_damaged_reads(const Transaction& transaction);
  void judge_history(const Transaction& transaction);
  bool brought_garbage() const;
  bool met_silence(const Transaction& transaction) const;

  const LineSettings& line_;
  TransactionTrace trace_;
  StrayFrames strays_;
  LineTrouble trouble_;
  bool has_seen_telnet_ = false;
  /// The noise that came with the last good reply. So much is the line's, and no device's garbage.
  std::size_t usual_noise_ = 0;
  std::optional<Address> last_asked_;
  bool last_was_answered_ = false;
  std::map<Address, DeviceHistory> histories_;
  std::map<Address, UnansweredReads> reads_;
  /// The same, where a failure is a damaged reply.
  std::map<Address, UnansweredReads> damaged_reads_;
  /// What counting has cost each device, and since when.
  std::map<Address, std::pair<Duration, Time>> counting_costs_;
};

}  // namespace rtugate
