#include "gateway/core/device/memory/read_memory.hpp"

#include <algorithm>

namespace rtugate {
namespace {

using Source = ReplyCache::Source;

constexpr Duration between_repeated_checks = 1min;

}  // namespace

void ReadMemory::configure(const DeviceSettings& settings, bool is_overheard) {
  max_age_ = settings.cache;
  reads_ahead_ = settings.read_ahead;
  learns_polls_ = reads_ahead_ || settings.refresh || settings.share_reads == ShareReads::adjacent;
  is_overheard_ = is_overheard;
  if (std::exchange(max_hole_, settings.max_hole) != max_hole_) limits_ = {};
  if (!learns_polls_) polls_.clear();
  has_changed_ = true;
  forget();
}

std::optional<ReadMemory::Recalled> ReadMemory::recall(Bytes read, Time now) const {
  const auto block = max_age_ > Duration{} ? shareable_block(read) : std::nullopt;
  if (!block) return std::nullopt;
  const auto* kept = cache_.exactly(*block, now);
  // A line that only listens cannot check a cut, so the reply to the very read goes first.
  if (is_overheard_ && (kept == nullptr || kept->source == Source::write))
    kept = cache_.newest_covering(*block, now);
  if (kept == nullptr) return std::nullopt;
  return Recalled{part_of_reply(kept->block, kept->reply, *block), kept->source == Source::ahead};
}

void ReadMemory::keep(Bytes read, Bytes reply, Time went_out, Time now) {
  const auto block = max_age_ > Duration{} || learns_polls_ ? shareable_block(read) : std::nullopt;
  if (block && is_full_reply(read, reply)) take({*block, reply, went_out, Source::asked}, now);
}

void ReadMemory::keep_written(Bytes write, Time went_out, Time now) {
  const auto block = is_plain_write(write) ? block_written(write) : std::nullopt;
  // Some relay boards toggle a coil, or pulse it, for any other value.
  const bool names_no_state =
      block && write[0] == 0x05 && word_at(write, 3) != 0 && word_at(write, 3) != 0xFF00;
  if (block && !names_no_state)
    cache_.store(*block, reply_after(write, *block), went_out + max_age_, Source::write, now);
}

void ReadMemory::learn_poll(const Request& request, Bytes reply, bool was_in_memory, Time now) {
  const Bytes read = request.pdu;
  const auto block = learns_polls_ ? shareable_block(read) : std::nullopt;
  if (!block) return;
  if (!is_full_reply(read, reply)) {
    polls_.forget(*block);
    has_changed_ = true;
  } else if (Poll* poll = polls_.learn(*block, now)) {
    if (poll->requests == 0) poll->cuts.compare(*block, reply, now);
    if (poll->last_asked() <= now - Polls::active_for) has_changed_ = true;
    poll->asked(request.received, was_in_memory);
    poll->priority = std::max(poll->priority, request.master->priority());
  }
}

bool ReadMemory::take_own_read(const Block& block, Bytes reply, Purpose purpose, Time went_out,
                               Time now) {
  if (!is_full_reply(read_request(block), reply)) {
    own_read_failed(block, reply, purpose, went_out, now);
    return false;
  }
  if (take({block, reply, went_out, Source::ahead}, now)) limits_.worked(block);
  for (auto& [read, poll] : polls_.starting(block.table, block.first, block.last())) {
    if (purpose == Purpose::widened && covers(block, read) && !poll.cuts.is_open())
      poll.note_fetched_ahead();
  }
  return true;
}

void ReadMemory::own_read_failed(const Block& block, Bytes reply, Purpose purpose, Time went_out,
                                 Time now) {
  if (purpose == Purpose::refresh)
    note_fetch(block, went_out, went_out);  // or it would be due at once
  Poll* const masters_read = purpose == Purpose::refresh ? polls_.find(block) : nullptr;
  if (masters_read == nullptr) {
    limits_.failed(block, now);
  } else if (reply.empty()) {
    masters_read->cuts.drop();
  } else {
    polls_.forget(block);  // until a master has read it with success again
  }
}

void ReadMemory::note_fetch(const Block& block, Time went_out, Time now) {
  has_changed_ = true;
  for (auto& [read, poll] : polls_.starting(block.table, block.first, block.last())) {
    if (reads_ahead_ ? !covers(block, read) : block != read) continue;
    poll.last_fetched = went_out;
    poll.fetch_took = now - went_out;
  }
}

bool ReadMemory::take(Fetch fetch, Time now) {
  const Block& block = fetch.block;
  note_fetch(block, fetch.went_out, now);
  Poll* const own = polls_.find(block);
  if (own != nullptr) {
    if (const auto filled = own->cuts.compare(block, fetch.reply, now)) distrust(*filled, now);
  }
  // A device may fill a hole with anything, though it would refuse a read of that.
  if (own != nullptr || fetch.source == Source::asked) store(block, fetch.reply, fetch, now);
  repeat_a_check(now);
  fetch.seems_filled = seems_filled(fetch);
  for (auto& [read, poll] : polls_.starting(block.table, block.first, block.last())) {
    if (reads_ahead_ && read != block && covers(block, read)) cut(fetch, read, poll, now);
  }
  return !fetch.seems_filled;
}

bool ReadMemory::seems_filled(const Fetch& fetch) const {
  if (!fetch.zeros) return false;
  const Block& zeros = *fetch.zeros;
  return std::ranges::any_of(
      polls_.starting(zeros.table, zeros.first, zeros.last()), [&](const auto& entry) {
        const auto& [read, poll] = entry;
        return read != fetch.block && covers(zeros, read) && poll.cuts.is_in_doubt(fetch.block);
      });
}

bool ReadMemory::may_cut(const Block& read, const Block& whole) const {
  const Poll* poll = polls_.find(read);
  return poll != nullptr && !poll->cuts.is_open() && !poll->cuts.is_ruled_out(whole);
}

std::optional<Pdu> ReadMemory::cut(const Block& read, const Block& whole, Bytes reply,
                                   Time went_out, Time now) {
  if (read == whole) return Pdu(reply);
  Poll* const poll = polls_.find(read);
  Fetch fetch{whole, reply, went_out, Source::asked};
  fetch.seems_filled = seems_filled(fetch);
  return poll != nullptr ? cut(fetch, read, *poll, now) : std::nullopt;
}

std::optional<Pdu> ReadMemory::cut(const Fetch& fetch, const Block& read, Poll& poll, Time now) {
  if (fetch.seems_filled && fetch.zeros && covers(*fetch.zeros, read)) poll.cuts.start_over();
  const Pdu part = part_of_reply(fetch.block, fetch.reply, read);
  if (!poll.cuts.admit(fetch.block, part, fetch.zeros)) return std::nullopt;
  store(read, part, fetch, now);
  return part;
}

void ReadMemory::store(const Block& block, Bytes reply, const Fetch& fetch, Time now) {
  if (max_age_ > Duration{})
    cache_.store(block, reply, fetch.went_out + max_age_, fetch.source, now);
}

void ReadMemory::distrust(const CutCheck::Filled& filled, Time now) {
  const auto& [whole, zeros] = filled;
  limits_.failed(whole, now);
  forget();
  for (auto& [read, poll] : polls_.starting(whole.table, whole.first, whole.last())) {
    if (read != whole && covers(zeros, read)) poll.cuts.start_over();
  }
}

/// The reads of a device take turns.
void ReadMemory::repeat_a_check(Time now) {
  if (now < next_check_ && next_check_ != never) return;
  if (std::exchange(next_check_, now + between_repeated_checks) == never) return;
  CutCheck* oldest = nullptr;
  for (auto& [read, poll] : polls_.all()) {
    if (!poll.cuts.has_been_cut() || poll.last_asked() <= now - Polls::lifetime) continue;
    if (oldest == nullptr || poll.cuts.checked_at() < oldest->checked_at()) oldest = &poll.cuts;
  }
  if (oldest != nullptr) oldest->repeat(now);
}

}  // namespace rtugate
