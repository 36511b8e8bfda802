#include "gateway/core/queue/gate.hpp"

#include <algorithm>

namespace rtugate {

Wait wait_of(const Job& job, const Device& device, Time now) {
  const Tries& tries = job.tries;
  const Wait wait = device.step_keeper().wait_for(job.request.pdu, job.id, now);
  const bool still_awaits =
      tries.awaits_late_reply && device.health().last_heard() < tries.last_sent;
  return still_awaits ? std::max(wait, {tries.device_busy_until, Wait::Reason::owed_reply}) : wait;
}

Gate::Gate(const Jobs& jobs, Devices& devices, Time now) : devices_(devices), now_(now) {
  for (const Job& job : jobs) {
    if (!job.tries.is_counting) continue;
    if (is_held_by_owed_reply(wait_of(job, devices[job.request.address], now), now)) continue;
    const Job*& latest = counting_[kind_of(job)];
    if (latest == nullptr || latest->tries.last_sent < job.tries.last_sent) latest = &job;
  }
}

Wait Gate::hold_back(const Job& job) {
  using enum Wait::Reason;
  const Kind kind = kind_of(job);
  const Wait own = wait_of(job, devices_[job.request.address], now_);
  if (const auto counting = counting_.find(kind); counting != counting_.end()) {
    const Job* first = counting->second;
    return first == &job || first->rank < job.rank ? own : Wait{never, other_read};
  }
  if (!job.is_write && is_held_by_owed_reply(own, now_)) held_until_.try_emplace(kind, own.until);
  const auto held = held_until_.find(kind);
  return held != held_until_.end() && held->second > own.until ? Wait{held->second, other_read}
                                                               : own;
}

}  // namespace rtugate
