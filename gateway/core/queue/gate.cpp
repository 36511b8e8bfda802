#include "gateway/core/queue/gate.hpp"

#include <algorithm>

namespace rtugate {

Time clear_at(const Job& job, const Device& device, Time now) {
  const Tries& tries = job.tries;
  const bool still_awaits =
      tries.awaits_late_reply && device.health().last_heard() < tries.last_sent;
  return std::max(device.clear_at(job.request.pdu, job.id, now),
                  still_awaits ? tries.device_busy_until : long_ago);
}

Gate::Gate(const Jobs& jobs, Devices& devices, Time now) : devices_(devices), now_(now) {
  for (const Job& job : jobs) {
    if (!job.tries.is_counting) continue;
    if (clear_at(job, devices[job.request.address], now) > now) continue;
    const Job*& latest = counting_[kind_of(job)];
    if (latest == nullptr || latest->tries.last_sent < job.tries.last_sent) latest = &job;
  }
}

Time Gate::opens_for(const Job& job) {
  const Request& request = job.request;
  Device& device = devices_[request.address];
  device.note_waiting(request.pdu, job.id, now_);
  if (const auto counting = counting_.find(kind_of(job)); counting != counting_.end()) {
    if (counting->second != &job && counting->second->rank >= job.rank) return never;
  }
  return std::max(clear_at(job, device, now_), device.rested_at(request.pdu));
}

}  // namespace rtugate
