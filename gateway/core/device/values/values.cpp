// What is kept and learned. own_reads.cpp has the reads that are made of it.
#include "gateway/core/device/values/values.hpp"

namespace rtugate {

void Values::configure(const DeviceSettings& settings, bool is_overheard) {
  max_age_ = settings.cache;
  reads_ahead_ = settings.read_ahead;
  refreshes_ = settings.refresh;
  serves_parts_ = reads_ahead_ || is_overheard;
  if (std::exchange(max_hole_, settings.max_hole) != max_hole_) limits_ = {};
  if (!learns()) polls_.clear();
  next_refresh_.reset();
  forget();
}

std::optional<Values::Recalled> Values::recall(Bytes read, Time now) const {
  const auto block = max_age_ > Duration{} ? shareable_block(read) : std::nullopt;
  if (!block) return std::nullopt;
  const auto* kept =
      serves_parts_ ? kept_.newest_covering(*block, now) : kept_.exactly(*block, now);
  if (kept == nullptr) return std::nullopt;
  return Recalled{part_of_reply(kept->block, kept->reply, *block), kept->is_ahead};
}

void Values::keep(Bytes read, Bytes reply, Time went_out, Time now) {
  const auto block = max_age_ > Duration{} ? shareable_block(read) : std::nullopt;
  if (!block || !is_full_reply(read, reply)) return;
  kept_.store(*block, reply, went_out + max_age_, false, now);
  note_fetch(*block, went_out, now);
}

bool Values::answered(const Request& request, Bytes reply, bool was_in_memory, Time now) {
  const Bytes read = request.pdu;
  const auto block = learns() ? shareable_block(read) : std::nullopt;
  if (!block) return false;
  if (!is_full_reply(read, reply)) {
    polls_.forget(*block);
    next_refresh_.reset();
  } else if (Poll* poll = polls_.learn(*block, now)) {
    if (poll->last_asked() <= now - Polls::active_for) next_refresh_.reset();
    poll->asked(request.received, was_in_memory);
    poll->priority = std::max(poll->priority, request.master->priority());
  }
  return true;
}

bool Values::own_read_ended(const Block& block, Bytes reply, Purpose purpose, Time went_out,
                            Time now) {
  if (!is_full_reply(read_request(block), reply)) {
    own_read_failed(block, reply, purpose, went_out, now);
    return false;
  }
  note_fetch(block, went_out, now);
  limits_.worked(block);
  if (max_age_ > Duration{}) keep_without_holes(block, reply, went_out, now);
  for (auto& [read, poll] : polls_.starting(block.table, block.first, block.last())) {
    if (purpose == Purpose::widened && covers(block, read)) poll.note_fetched_ahead();
  }
  return true;
}

void Values::own_read_failed(const Block& block, Bytes reply, Purpose purpose, Time went_out,
                             Time now) {
  if (purpose == Purpose::refresh)
    note_fetch(block, went_out, went_out);  // or it would be due at once
  const bool is_a_masters_read = purpose == Purpose::refresh && polls_.find(block) != nullptr;
  if (!is_a_masters_read) {
    limits_.failed(block, now);
  } else if (!reply.empty()) {
    polls_.forget(block);  // until a master has read it with success again
  }
}

void Values::note_fetch(const Block& block, Time went_out, Time now) {
  next_refresh_.reset();
  for (auto& [read, poll] : polls_.starting(block.table, block.first, block.last())) {
    if (serves_parts_ ? !covers(block, read) : block != read) continue;
    poll.last_fetched = went_out;
    poll.fetch_took = now - went_out;
  }
}

/// A device may fill an address that it lacks with anything, though it would refuse a read of that.
void Values::keep_without_holes(const Block& block, Bytes reply, Time went_out, Time now) {
  const auto store = [&](const Block& part) {
    kept_.store(part, part_of_reply(block, reply, part), went_out + max_age_, true, now);
  };
  if (!reads_ahead_) return store(block);
  std::optional<Block> run;
  for (const auto& [read, poll] : polls_.starting(block.table, block.first, block.last())) {
    if (!covers(block, read)) continue;
    if (run && distance(*run, read) > 0) store(*std::exchange(run, std::nullopt));
    run = joined(run.value_or(read), read);
  }
  if (run) store(*run);
}

}  // namespace rtugate
