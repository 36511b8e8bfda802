#include "gateway/core/device/owed_replies.hpp"

#include <algorithm>
#include <ranges>

namespace rtugate {
namespace {

using Debt = OwedReplies::Debt;
using Takes = OwedReplies::Takes;

constexpr std::ptrdiff_t max_forgotten_debts = 8;

bool is_counted(const Debt& debt, Time now) { return !debt.is_open && now < debt.forgotten_at; }

bool is_same_request(const Debt& debt, const Transmission& later) {
  const Transmission& owed = debt.transmission;
  return owed.pdu == later.pdu &&
         (is_read(owed.pdu) ? debt.is_fresh : owed.request_id == later.request_id);
}

/// Whether the open transmission takes a reply that may be the debt's.
bool takes(const Debt& open, const Debt& debt, const Reply& reply) {
  const Transmission& asked = open.transmission;
  const Transmission& owed = debt.transmission;
  if (asked.purpose == Purpose::marker) return true;  // its values are thrown away
  if (is_same_request(debt, asked) &&
      (owed.request_id == asked.request_id || open.takes != Takes::its_own)) {
    return true;
  }
  // An exception names no register, and is believed only of the same bytes.
  return open.takes == Takes::any_outwaited && debt.window_ends <= asked.started &&
         (!is_exception(reply.pdu) || owed.pdu == asked.pdu);
}

}  // namespace

void OwedReplies::open(const Transmission& transmission, Takes takes) {
  const auto is_forgotten = [&](const Debt& debt) {
    return !is_counted(debt, transmission.started);
  };
  auto excess = std::ranges::count_if(debts_, is_forgotten) - max_forgotten_debts;
  std::erase_if(debts_, [&](const Debt& debt) { return is_forgotten(debt) && excess-- > 0; });
  if (debts_.size() >= max_debts) debts_.erase(debts_.begin());
  debts_.push_back({transmission, takes});
}

void OwedReplies::close(Time window_ends, Time forgotten_at) {
  if (debts_.empty() || !debts_.back().is_open) return;
  Debt& debt = debts_.back();
  debt.is_open = false;
  debt.window_ends = std::min(debt.window_ends, window_ends);
  debt.forgotten_at = std::min(debt.forgotten_at, forgotten_at);
}

std::optional<OwedReplies::Settlement> OwedReplies::settle(const Reply& reply, Likeness least) {
  const auto is_forgotten = [&](const Debt& debt) { return reply.began >= debt.forgotten_at; };
  // A spare may have been answered long ago, so it is no likely sender of anything.
  std::erase_if(debts_, [&](const Debt& debt) { return debt.is_spare && is_forgotten(debt); });
  Likeness best_remembered = Likeness::none;
  Likeness best = Likeness::none;
  for (const Debt& debt : debts_) {
    const Likeness own = likeness(reply, debt.transmission);
    best = std::max(best, own);
    if (!is_forgotten(debt)) best_remembered = std::max(best_remembered, own);
  }
  if (best < (reply.is_damaged ? Likeness::expected : least)) return std::nullopt;

  // A reply that is more like a forgotten debt's than any other's is passed on to nobody. One that
  // nobody expects may be anybody's.
  const bool is_too_late = best > best_remembered;
  const Likeness enough = best == Likeness::expected ? Likeness::conceivable : Likeness::unlikely;
  const auto fits = [&](const Debt& debt) {
    const Likeness own = likeness(reply, debt.transmission);
    return is_too_late ? own == best : own >= enough && !is_forgotten(debt);
  };
  auto fitting = debts_ | std::views::filter(fits);
  Settlement settlement{Whose::earlier, fitting.front(), fitting.back(), false};
  const Debt& newest = settlement.newest;
  settlement.is_unambiguous = !is_too_late && std::ranges::all_of(fitting, [&](const Debt& debt) {
    return is_same_request(debt, newest.transmission);
  });
  if (newest.is_open) {
    const bool is_taken =
        std::ranges::all_of(fitting, [&](const Debt& debt) { return takes(newest, debt, reply); });
    settlement.whose = is_taken ? Whose::open : Whose::doubtful;
    debts_.back().is_spare = true;
  }
  debts_.erase(debts_.begin(), fitting.begin().base() + 1);

  // The spares of a read will be as long as its reply.
  const bool shows_length =
      settlement.is_unambiguous && !reply.is_damaged && !is_exception(reply.pdu);
  for (Debt& debt : debts_) {
    Transmission& owed = debt.transmission;
    if (shows_length && owed.pdu == newest.transmission.pdu && block_read(owed.pdu))
      owed.known_length = reply.pdu.size();
  }
  return settlement;
}

bool OwedReplies::may_settle(const Reply& reply, Time at) const {
  return std::ranges::any_of(debts_, [&](const Debt& debt) {
    return at < debt.forgotten_at && likeness(reply, debt.transmission) != Likeness::none;
  });
}

void OwedReplies::note_write() {
  for (Debt& debt : debts_) debt.is_fresh = false;
}

void OwedReplies::keep_at_least_until(Time then, Time now) {
  for (Debt& debt : debts_) {
    if (now >= debt.forgotten_at) continue;
    debt.forgotten_at = debt.is_open ? never : std::max(debt.forgotten_at, then);
  }
}

void OwedReplies::keep_at_most_until(Time then, std::optional<std::uint8_t> function) {
  for (Debt& debt : debts_) {
    if (function && debt.transmission.pdu[0] != function) continue;
    debt.forgotten_at = std::min(debt.forgotten_at, then);
    debt.window_ends = std::min(debt.window_ends, then);
  }
}

void OwedReplies::stand_still(Time since, Time now) {
  for (Debt& debt : debts_) {
    if (debt.window_ends > since) debt.window_ends += now - since;
    if (debt.forgotten_at > since) debt.forgotten_at += now - since;
  }
}

void OwedReplies::forget_request_ids() {
  for (Debt& debt : debts_) debt.transmission.request_id = 0;
}

void OwedReplies::inherit(const OwedReplies& other) {
  const auto sent_at = [](const Debt& debt) { return debt.transmission.started; };
  std::vector<Debt> both;
  std::ranges::set_union(debts_, other.debts_, std::back_inserter(both), {}, sent_at, sent_at);
  debts_ = std::move(both);
}

std::size_t OwedReplies::count(Time now) const {
  return std::ranges::count_if(debts_, [&](const Debt& debt) { return is_counted(debt, now); });
}

std::size_t OwedReplies::longest(Time now) const {
  std::size_t size = 0;
  for (const Debt& debt : debts_) {
    if (is_counted(debt, now)) size = std::max(size, debt.transmission.longest_reply());
  }
  return size;
}

}  // namespace rtugate
