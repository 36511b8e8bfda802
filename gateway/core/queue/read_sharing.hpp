#pragma once

#include <vector>

#include "gateway/core/device/device.hpp"
#include "gateway/core/queue/job.hpp"

namespace rtugate {

/// The jobs that one transmission serves, the chosen one first, and the PDU that serves them all.
/// A refresh has no job.
struct Batch {
  std::vector<Job*> jobs;
  Pdu pdu;
  Purpose purpose = Purpose::as_asked;
};

/// Makes `batch` of `chosen` and the waiting reads that may go with it: those that its device's
/// `share_reads` allows, and its own master's repeats. With `read_ahead`, it may ask for more.
void gather(Batch& batch, Job& chosen, Jobs& jobs, Device& device, Time now);

}  // namespace rtugate
