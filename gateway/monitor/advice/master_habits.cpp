#include "gateway/monitor/advice/master_habits.hpp"

#include <algorithm>

#include "common/modbus/blocks.hpp"

namespace rtugate {

void MasterHabits::gave_up(Address address, Duration waited, Time now) {
  Patience& patience = patience_[address];
  if (!patience.add(waited, now)) return;
  evidence_.seen(Symptom::impatient_master, number(address), {in_milliseconds(patience.usual())},
                 line_, now);
}

void MasterHabits::serial_master_gave_up(Address address, const MissedTurn& turn, bool is_up,
                                         Time now) {
  if (trouble_.is_absent(address)) return;
  if (!trouble_.absent_since(now - line_.queue_timeout).empty()) {
    const auto absent = trouble_.absent_since(now - Evidence::lifetime);
    evidence_.seen(Symptom::absent_addresses, Observation::whole_line,
                   {.bytes = absent, .listener = turn.listener}, line_, now);
  } else if (turn.is_too_late && is_up) {
    evidence_.seen(
        turn.can_be_refreshed ? Symptom::serial_read_too_late : Symptom::serial_write_too_late,
        number(address), {.detail = in_milliseconds(turn.waited), .listener = turn.listener}, line_,
        now);
  }
}

void MasterHabits::judge_deadlines(const Transaction& transaction) {
  const int address = number(transaction.address);
  for (const Request* request : transaction.requests) {
    const Time deadline = request->demand->answer_by;
    if (deadline <= transaction.ended) {
      evidence_.seen(Symptom::short_deadline, address,
                     {in_milliseconds(deadline - request->received)}, line_, transaction.ended);
    } else if (deadline != never) {
      evidence_.not_seen(Symptom::short_deadline, address, transaction.request);
    }
  }
}

void MasterHabits::judge_cycle(const Transaction& transaction) {
  const int address = number(transaction.address);
  const DeviceSettings& device = line_.device(transaction.address);
  if (device.read_ahead || transaction.requests.empty()) return;
  // Its reads are joined already, as far as they may be.
  if (transaction.requests.front()->master->identity().is_own()) return;
  PollCycle& cycle = cycles_[transaction.address];
  if (cycle.is_ended_by(transaction, device.min_interval)) {
    if (const auto offer = std::exchange(cycle, {}).offer(device, line_.framing)) {
      evidence_.seen(Symptom::small_reads, address, {.offer = *offer}, line_, transaction.ended);
    }
  }
  cycle.add(transaction);
}

void MasterHabits::note_load(const Transaction& transaction) {
  window_busy_ += transaction.busy;
  if (const Duration span = transaction.ended - window_start_; span >= 2s) {
    saturated_ = in_seconds(window_busy_) >= 0.85 * in_seconds(span);
    window_start_ = transaction.ended;
    window_busy_ = {};
  }
}

void MasterHabits::overheard(const Transaction& transaction) {
  const Bytes request = transaction.request;
  if (!is_read(request)) writes_[transaction.address] = {Pdu(request), transaction.started};
}

void MasterHabits::judge_unheard(const Request& request, const std::map<Block, Time>& heard,
                                 Time now) {
  const auto read = shareable_block(request.pdu);
  if (!read || line_.overheard_writes == OverheardWrites::apply) return;
  Time heard_at = long_ago;
  for (const auto& [block, at] : heard) {
    if (covers(block, *read)) heard_at = std::max(heard_at, at);
  }
  if (now - heard_at >= line_.device(request.address).cache) return;
  for (const Address address : {request.address, broadcast_address}) {
    const auto found = writes_.find(address);
    if (found == writes_.end() || found->second.second < heard_at) continue;
    const Pdu& write = found->second.first;
    if (const auto written = block_written(write); !written || overlap(*written, *read)) return;
    return evidence_.seen(Symptom::writes_forget, Observation::whole_line, {.bytes = write}, line_,
                          now);
  }
}

}  // namespace rtugate
