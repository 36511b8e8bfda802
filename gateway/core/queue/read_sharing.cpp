#include "gateway/core/queue/read_sharing.hpp"

#include <algorithm>
#include <utility>

#include "common/modbus/blocks.hpp"

namespace rtugate {
namespace {

struct Candidate {
  Job* job;
  Block block;
};

/// The other reads of the same table that are `wanted`, except those that stand behind a write of
/// their own master.
template <typename Wanted>
std::vector<Candidate> candidates_for(const Job& chosen, Jobs& jobs, Wanted wanted) {
  std::vector<Candidate> candidates;
  std::vector<std::uint64_t> writers;
  for (Job& job : jobs) {
    const Request& request = job.request;
    if (request.address != chosen.request.address && !request.is_broadcast) continue;
    if (job.is_write) writers.push_back(job.master_id());
    if (&job == &chosen || request.pdu[0] != chosen.request.pdu[0] || !wanted(job)) continue;
    if (std::ranges::find(writers, job.master_id()) != writers.end()) continue;
    if (const auto block = shareable_block(request.pdu)) candidates.push_back({&job, *block});
  }
  return candidates;
}

Block merge_adjacent(Batch& batch, Block block, std::vector<Candidate> candidates, Device& device,
                     Time now) {
  const Block chosen = block;
  const auto may_serve = [&](const Block& whole, const Block& read) {
    return read == whole || device.memory().may_cut(read, whole);
  };
  // Each that joins may close the hole to one that was passed over.
  for (std::size_t before = 0; before != batch.jobs.size();) {
    before = batch.jobs.size();
    for (Candidate& candidate : candidates) {
      if (candidate.job == nullptr) continue;
      const bool is_same = candidate.block == block;
      const auto both = is_same ? block : device.planner().join(block, candidate.block, 0, now);
      if (both && may_serve(*both, chosen) && may_serve(*both, candidate.block)) {
        block = *both;
        batch.jobs.push_back(std::exchange(candidate.job, nullptr));
      }
    }
  }
  return block;
}

/// How long a read may take and still be in time for the masters of all these jobs.
Duration time_left(const std::vector<Job*>& jobs, Time now) {
  Time until = now + 1h;
  for (const Job* job : jobs) {
    const Demand& demand = *job->request.demand;
    until = std::min({until, demand.answer_by, demand.master_leaves_at});
  }
  return (until - now) * 3 / 4;
}

}  // namespace

void gather(Batch& batch, Job& chosen, Jobs& jobs, Device& device, Time now) {
  batch.jobs.assign(1, &chosen);
  batch.pdu = chosen.request.pdu;
  batch.purpose = Purpose::as_asked;
  const auto read = shareable_block(batch.pdu);
  if (!read) return;
  const ShareReads mode = device.settings().share_reads;
  const auto may_widen = [&](const Job& job) {
    return !job.tries.first_sent && device.planner().may_widen(job.request.pdu, now);
  };
  const auto is_same_read = [&](const Job& job) {
    const bool is_repeat = job.master_id() == chosen.master_id() && job.request.demand->is_repeat;
    // A retry may get the reply to the first try, which is older than a read that has come since.
    const bool is_older = job.request.received <= chosen.tries.first_sent.value_or(never);
    return (mode != ShareReads::off || is_repeat) && is_older && job.request.pdu == batch.pdu;
  };
  Block asked = *read;
  if (mode == ShareReads::adjacent && may_widen(chosen)) {
    asked = merge_adjacent(batch, asked, candidates_for(chosen, jobs, may_widen), device, now);
  } else {
    for (const Candidate& same : candidates_for(chosen, jobs, is_same_read)) {
      batch.jobs.push_back(same.job);
    }
  }

  const bool reads_ahead = device.settings().read_ahead && may_widen(chosen);
  const Block block =
      reads_ahead ? device.planner().widen(asked, *read, time_left(batch.jobs, now), now) : asked;
  batch.pdu = read_request(block);
  if (block != asked) {
    batch.purpose = Purpose::widened;
  } else if (std::ranges::any_of(batch.jobs,
                                 [&](Job* job) { return job->request.pdu != batch.pdu; })) {
    batch.purpose = Purpose::merged;
  }
}

}  // namespace rtugate
