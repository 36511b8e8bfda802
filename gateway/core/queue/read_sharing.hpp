#pragma once

#include <optional>
#include <vector>

#include "common/modbus/functions.hpp"
#include "config/settings.hpp"
#include "gateway/core/queue/job.hpp"

namespace rtugate {

/// The jobs that one transmission serves, the chosen one first, and the PDU that serves them all.
struct Batch {
  std::vector<Job*> jobs;
  Pdu pdu;
  /// Whether the PDU is not every job's own.
  bool is_merged = false;
};

/// What a well-formed read of function 1-4 asks for; nothing for any other request.
std::optional<Block> shareable_block(Bytes request);

/// Whether the reply carries exactly the data that the read asks for.
bool is_full_reply(Bytes request, Bytes reply);

/// Makes `batch` of `chosen` and the waiting reads that may go with it.
void gather(Batch& batch, Job& chosen, Jobs& jobs, ShareReads mode);

/// The reply to `part`, cut from the full reply to a read that covers it.
Pdu part_of_reply(Bytes merged_request, Bytes merged_reply, Bytes part);

}  // namespace rtugate
