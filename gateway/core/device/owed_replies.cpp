#include "gateway/core/device/owed_replies.hpp"

#include <algorithm>
#include <ranges>

namespace rtugate {
namespace {

using Takes = OwedReply::Takes;

constexpr std::ptrdiff_t max_forgotten = 8;

bool is_counted(const OwedReply& owed, Time now) {
  return !owed.is_open && now < owed.forgotten_at;
}

bool is_same_request(const OwedReply& owed, const Transmission& later) {
  const Transmission& sent = owed.transmission;
  return sent.pdu == later.pdu &&
         (is_read(sent.pdu) ? owed.is_fresh : sent.request_id == later.request_id);
}

/// Whether the open transmission takes a reply that may be the owed one.
bool takes(const OwedReply& open, const OwedReply& owed, const Reply& reply) {
  const Transmission& asked = open.transmission;
  const Transmission& sent = owed.transmission;
  if (asked.purpose == Purpose::marker) return true;  // its values are thrown away
  if (is_same_request(owed, asked) &&
      (sent.request_id == asked.request_id || open.takes != Takes::its_own)) {
    return true;
  }
  // An exception names no register, and is believed only of the same bytes.
  return open.takes == Takes::any_outwaited && owed.window_ends <= asked.started &&
         (!is_exception(reply.pdu) || sent.pdu == asked.pdu);
}

}  // namespace

void OwedReplies::open(const Transmission& transmission, Takes takes) {
  const auto is_forgotten = [&](const OwedReply& owed) {
    return !is_counted(owed, transmission.started);
  };
  auto excess = std::ranges::count_if(owed_, is_forgotten) - max_forgotten;
  std::erase_if(owed_, [&](const OwedReply& owed) { return is_forgotten(owed) && excess-- > 0; });
  if (owed_.size() >= max_owed) owed_.erase(owed_.begin());
  owed_.push_back({transmission, takes});
}

void OwedReplies::close(Time window_ends, Time forgotten_at) {
  if (owed_.empty() || !owed_.back().is_open) return;
  OwedReply& owed = owed_.back();
  owed.is_open = false;
  owed.window_ends = std::min(owed.window_ends, window_ends);
  owed.forgotten_at = std::min(owed.forgotten_at, forgotten_at);
}

std::optional<OwedReplies::Settlement> OwedReplies::settle(const Reply& reply, Likeness least) {
  const auto is_forgotten = [&](const OwedReply& owed) { return reply.began >= owed.forgotten_at; };
  // What may have come long ago is not likely to come now.
  std::erase_if(owed_,
                [&](const OwedReply& owed) { return owed.may_have_come && is_forgotten(owed); });
  Likeness best_remembered = Likeness::none;
  Likeness best = Likeness::none;
  for (const OwedReply& owed : owed_) {
    const Likeness own = likeness(reply, owed.transmission);
    best = std::max(best, own);
    if (!is_forgotten(owed)) best_remembered = std::max(best_remembered, own);
  }
  if (best < (reply.is_damaged ? Likeness::expected : least)) return std::nullopt;

  // A reply that is more like a forgotten one than any other is passed on to nobody. One that
  // nobody expects may be anybody's.
  const bool is_too_late = best > best_remembered;
  const Likeness enough = best == Likeness::expected ? Likeness::conceivable : Likeness::unlikely;
  const auto fits = [&](const OwedReply& owed) {
    const Likeness own = likeness(reply, owed.transmission);
    return is_too_late ? own == best : own >= enough && !is_forgotten(owed);
  };
  auto fitting = owed_ | std::views::filter(fits);
  Settlement settlement{Whose::earlier, fitting.front(), fitting.back(), false};
  const OwedReply& newest = settlement.newest;
  settlement.is_unambiguous =
      !is_too_late && std::ranges::all_of(fitting, [&](const OwedReply& owed) {
        return is_same_request(owed, newest.transmission);
      });
  if (newest.is_open) {
    const bool is_taken = std::ranges::all_of(
        fitting, [&](const OwedReply& owed) { return takes(newest, owed, reply); });
    settlement.whose = is_taken ? Whose::open : Whose::doubtful;
    owed_.back().may_have_come = true;
  }
  owed_.erase(owed_.begin(), fitting.begin().base() + 1);

  // Further replies to the same read will be as long.
  const bool shows_length =
      settlement.is_unambiguous && !reply.is_damaged && !is_exception(reply.pdu);
  for (OwedReply& owed : owed_) {
    Transmission& sent = owed.transmission;
    if (shows_length && sent.pdu == newest.transmission.pdu && block_read(sent.pdu))
      sent.known_length = reply.pdu.size();
  }
  return settlement;
}

bool OwedReplies::may_settle(const Reply& reply, Time at) const {
  return std::ranges::any_of(owed_, [&](const OwedReply& owed) {
    return at < owed.forgotten_at && likeness(reply, owed.transmission) != Likeness::none;
  });
}

void OwedReplies::note_write() {
  for (OwedReply& owed : owed_) owed.is_fresh = false;
}

void OwedReplies::keep_at_least_until(Time then, Time now) {
  for (OwedReply& owed : owed_) {
    if (now >= owed.forgotten_at) continue;
    owed.forgotten_at = owed.is_open ? never : std::max(owed.forgotten_at, then);
  }
}

void OwedReplies::keep_at_most_until(Time then, std::optional<std::uint8_t> function) {
  for (OwedReply& owed : owed_) {
    if (function && owed.transmission.pdu[0] != function) continue;
    owed.forgotten_at = std::min(owed.forgotten_at, then);
    owed.window_ends = std::min(owed.window_ends, then);
  }
}

void OwedReplies::stand_still(Time since, Time now) {
  for (OwedReply& owed : owed_) {
    if (owed.window_ends > since) owed.window_ends += now - since;
    if (owed.forgotten_at > since) owed.forgotten_at += now - since;
  }
}

void OwedReplies::forget_request_ids() {
  for (OwedReply& owed : owed_) owed.transmission.request_id = 0;
}

void OwedReplies::inherit(const OwedReplies& other) {
  const auto sent_at = [](const OwedReply& owed) { return owed.transmission.started; };
  std::vector<OwedReply> both;
  std::ranges::set_union(owed_, other.owed_, std::back_inserter(both), {}, sent_at, sent_at);
  owed_ = std::move(both);
}

std::size_t OwedReplies::count(Time now) const {
  return std::ranges::count_if(owed_, [&](const OwedReply& owed) { return is_counted(owed, now); });
}

std::size_t OwedReplies::longest(Time now) const {
  std::size_t size = 0;
  for (const OwedReply& owed : owed_) {
    if (is_counted(owed, now)) size = std::max(size, owed.transmission.longest_reply());
  }
  return size;
}

}  // namespace rtugate
