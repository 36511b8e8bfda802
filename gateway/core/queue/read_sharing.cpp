#include "gateway/core/queue/read_sharing.hpp"

#include <algorithm>
#include <utility>

#include "common/modbus/functions.hpp"

namespace rtugate {
namespace {

/// Function code and byte count.
constexpr std::size_t reply_header = 2;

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

/// The block that covers both, if they touch and it is not too long.
std::optional<Block> joined(const Block& a, const Block& b, int max_count) {
  const int first = std::min(a.first, b.first);
  const int count = std::max(a.last(), b.last()) - first + 1;
  if (count > a.count + b.count || count > max_count) return std::nullopt;
  return Block{a.table, static_cast<std::uint16_t>(first), static_cast<std::uint16_t>(count)};
}

void merge_adjacent(Batch& batch, Block block, std::vector<Candidate> candidates) {
  const std::uint8_t function = batch.pdu[0];
  // Each that joins may close the hole to one that was passed over.
  for (std::size_t before = 0; before != batch.jobs.size();) {
    before = batch.jobs.size();
    for (Candidate& candidate : candidates) {
      if (candidate.job == nullptr) continue;
      if (const auto both = joined(block, candidate.block, max_read_count(function))) {
        block = *both;
        batch.jobs.push_back(std::exchange(candidate.job, nullptr));
      }
    }
  }
  batch.pdu = {function};
  batch.pdu.push_word(block.first);
  batch.pdu.push_word(block.count);
  batch.is_merged = std::ranges::any_of(
      batch.jobs, [&](const Job* job) { return job->request.pdu != batch.pdu; });
}

}  // namespace

void gather(Batch& batch, Job& chosen, Jobs& jobs, const Device& device, Time now) {
  batch.jobs.assign(1, &chosen);
  batch.pdu = chosen.request.pdu;
  batch.is_merged = false;
  const auto block = shareable_block(batch.pdu);
  if (!block) return;
  const ShareReads mode = device.settings().share_reads;
  const auto may_merge = [&](const Job& job) {
    return !job.tries.first_sent && device.may_merge(job.request.pdu, now);
  };
  if (mode == ShareReads::adjacent && may_merge(chosen)) {
    merge_adjacent(batch, *block, candidates_for(chosen, jobs, may_merge));
    return;
  }
  const auto is_same_read = [&](const Job& job) {
    const bool is_repeat = job.master_id() == chosen.master_id() && job.request.demand->is_repeat;
    return (mode != ShareReads::off || is_repeat) && job.request.pdu == batch.pdu;
  };
  for (const Candidate& same : candidates_for(chosen, jobs, is_same_read)) {
    batch.jobs.push_back(same.job);
  }
}

Pdu part_of_reply(Bytes merged_request, Bytes merged_reply, Bytes part) {
  const Block wanted = block_read(part).value();
  const std::size_t offset = wanted.first - block_read(merged_request).value().first;
  const std::size_t size = predicted_reply_length(part).value() - reply_header;
  const Bytes data = merged_reply.subspan(reply_header);
  Pdu reply{part[0], static_cast<std::uint8_t>(size)};
  if (!holds_bits(wanted.table)) {
    reply.append(data.subspan(2 * offset, size));
    return reply;
  }
  for (std::size_t bit = 0; bit < wanted.count; ++bit) {
    if (bit % 8 == 0) reply.push_back(0);
    const std::size_t source = offset + bit;
    const unsigned value = (data[source / 8] >> (source % 8)) & 1U;
    reply[reply.size() - 1] |= static_cast<std::uint8_t>(value << (bit % 8));
  }
  return reply;
}

}  // namespace rtugate
