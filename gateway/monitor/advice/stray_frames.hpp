#pragma once

#include <map>
#include <optional>
#include <set>

#include "gateway/monitor/advice/evidence.hpp"
#include "gateway/monitor/advice/past_requests.hpp"
#include "gateway/monitor/advice/transaction_trace.hpp"

namespace rtugate {

/// Finds the symptoms in the good frames that a line has found no request for.
class StrayFrames {
 public:
  StrayFrames(const LineSettings& line, Evidence& evidence, TransactionTrace& trace)
      : line_(line), evidence_(evidence), trace_(trace) {}

  /// `has_history` is said of the address that the frame carries. Gives the device whose late reply
  /// it is, if any.
  std::optional<Address> judge_frame(const WireBytes& bytes, bool has_history);
  /// Only the end of a transaction shows whether a frame came in place of its reply, or beside it.
  void judge_transaction(const Transaction& transaction);
  /// Keeps it, to tell what later frames may answer.
  void note(const Transaction& transaction, bool met_silence);

 private:
  bool is_heard_apart(Address address, Time now) const;

  const LineSettings& line_;
  Evidence& evidence_;
  TransactionTrace& trace_;
  PastRequests past_;
  Time other_master_heard_at_ = long_ago;
  /// When an address last sent a frame that was surely not in place of another's reply.
  std::map<Address, Time> heard_apart_at_;
  std::set<Address> silent_last_time_;
};

}  // namespace rtugate
