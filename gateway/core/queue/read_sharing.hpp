#pragma once

#include <vector>

#include "gateway/core/device/device.hpp"
#include "gateway/core/queue/job.hpp"

namespace rtugate {

/// The jobs that one transmission serves, the chosen one first, and the PDU that serves them all.
struct Batch {
  std::vector<Job*> jobs;
  Pdu pdu;
  /// Whether the PDU is not every job's own.
  bool is_merged = false;
};

/// Makes `batch` of `chosen` and the waiting reads that may go with it: those that its device's
/// `share_reads` allows, and its own master's repeats.
void gather(Batch& batch, Job& chosen, Jobs& jobs, const Device& device, Time now);

/// The reply to `part`, cut from the full reply to a read that covers it.
Pdu part_of_reply(Bytes merged_request, Bytes merged_reply, Bytes part);

}  // namespace rtugate
