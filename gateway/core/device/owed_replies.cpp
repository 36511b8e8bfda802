#include "gateway/core/device/owed_replies.hpp"

#include <algorithm>

#include "common/modbus/functions.hpp"

namespace rtugate {
namespace {

using Debt = OwedReplies::Debt;
using Proof = OwedReplies::Proof;
using Settlement = OwedReplies::Settlement;
using Whose = OwedReplies::Whose;

constexpr std::ptrdiff_t max_forgotten_debts = 8;

bool is_counted(const Debt& debt, Time now) { return !debt.is_open && now < debt.forgotten_at; }

bool is_remembered(const Debt& debt, const Reply& reply) { return reply.began < debt.forgotten_at; }

Likeness likeness(const Reply& reply, const Debt& debt) {
  return likeness(reply, debt.transmission, debt.before.length);
}

/// Whether the debt would put another read's steady reply of this length in doubt.
bool may_bring_length(const Debt& debt, std::size_t length) {
  const Bytes read = debt.transmission.pdu;
  const LastReply& last = debt.before;
  if (!last.length || !is_steady_length(read, *last.length)) return true;
  return length == last.length || length == predicted_reply_length(read);
}

/// Whether the debt's reply is as good as its own to the later transmission.
bool is_same_request(const Debt& debt, const Transmission& later) {
  const Transmission& owed = debt.transmission;
  if (owed.purpose == Purpose::marker && later.purpose == Purpose::marker) return true;
  return owed.pdu == later.pdu &&
         (is_read(owed.pdu) ? debt.is_fresh : owed.request_id == later.request_id);
}

/// A request that cannot be asked again has waited for the window, and must then be believed, or it
/// could never succeed. An exception names no register, and is believed only of the same bytes.
bool is_outwaited(const Debt& debt, const Debt& open, const Reply& reply) {
  return open.proof == Proof::by_time && !open.can_be_asked_again &&
         debt.window_ends <= open.transmission.started &&
         (!is_exception(reply.pdu) || debt.transmission.pdu == open.transmission.pdu);
}

/// Says of each debt whether a reply may have come for it.
class Candidates {
 public:
  Candidates(const Reply& reply, std::span<const Debt> debts) : reply_(reply) {
    for (const Debt& debt : debts) {
      Likeness& so_far = is_remembered(debt, reply) ? best_remembered_ : best_forgotten_;
      so_far = std::max(so_far, likeness(reply, debt));
    }
  }

  Likeness best() const { return std::max(best_remembered_, best_forgotten_); }
  /// The reply is more like a forgotten debt's than any other's, so it is passed on to nobody.
  bool is_best_when_forgotten() const { return best_forgotten_ > best_remembered_; }

  bool operator()(const Debt& debt) const {
    if (!is_best_when_forgotten()) return is_remembered(debt, reply_) && may_bring_it(debt);
    return likeness(reply_, debt) == best();
  }

 private:
  bool may_bring_it(const Debt& debt) const {
    // A reply that nobody expects may be anybody's.
    const bool is_strict = best() == Likeness::expected;
    return likeness(reply_, debt) >= (is_strict ? Likeness::conceivable : Likeness::unlikely);
  }

  const Reply& reply_;
  Likeness best_remembered_ = Likeness::none;
  Likeness best_forgotten_ = Likeness::none;
};

/// Whose the reply is. It must fit one debt at least.
Settlement settlement_for(const Reply& reply, std::span<const Debt> debts, const Candidates& fits) {
  const Debt& oldest = *std::ranges::find_if(debts, fits);
  const Debt& newest = *std::find_if(debts.rbegin(), debts.rend(), fits);
  const auto all_that_fit = [&](auto holds) {
    return std::ranges::all_of(debts, [&](const Debt& debt) { return !fits(debt) || holds(debt); });
  };
  const auto is_same = [&](const Debt& debt) { return is_same_request(debt, newest.transmission); };
  const bool may_be_passed_on = !fits.is_best_when_forgotten();

  Settlement settlement{Whose::earlier, oldest, may_be_passed_on && all_that_fit(is_same),
                        newest.transmission.ended};
  if (!newest.is_open) return settlement;

  const bool is_believed =
      may_be_passed_on && all_that_fit([&](const Debt& debt) {
        // An older reply to the same read will do only where no marker can be had.
        const Transmission& owed = debt.transmission;
        const bool is_its_own =
            owed.request_id == newest.transmission.request_id || owed.purpose == Purpose::marker;
        return (is_same(debt) && (is_its_own || newest.proof != Proof::by_marker)) ||
               is_outwaited(debt, newest, reply);
      });
  settlement.whose = is_believed ? Whose::open : Whose::doubtful;
  settlement.has_outwaited_all = all_that_fit(
      [&](const Debt& debt) { return debt.is_open || is_outwaited(debt, newest, reply); });
  return settlement;
}

template <typename Applies>
Time latest(std::span<const Debt> debts, Time Debt::* moment, Applies applies) {
  Time last = long_ago;
  for (const Debt& debt : debts) {
    if (!debt.is_open && applies(debt)) last = std::max(last, debt.*moment);
  }
  return last;
}

}  // namespace

void OwedReplies::open(const Transmission& transmission, const LastReply& before,
                       bool can_be_asked_again, Proof proof) {
  const auto is_forgotten = [&](const Debt& debt) {
    return !is_counted(debt, transmission.started);
  };
  auto excess = std::ranges::count_if(debts_, is_forgotten) - max_forgotten_debts;
  std::erase_if(debts_, [&](const Debt& debt) { return is_forgotten(debt) && excess-- > 0; });
  if (debts_.size() >= max_debts) debts_.erase(debts_.begin());
  debts_.push_back({transmission, before, can_be_asked_again, proof});
}

void OwedReplies::close(Time window_ends, Time forgotten_at) {
  if (debts_.empty() || !debts_.back().is_open) return;
  Debt& debt = debts_.back();
  debt.is_open = false;
  debt.window_ends = std::min(debt.window_ends, window_ends);
  debt.forgotten_at = std::min(debt.forgotten_at, forgotten_at);
}

std::optional<Settlement> OwedReplies::settle(const Reply& reply, Likeness least) {
  // A spare may have been answered long ago, so it is no likely sender of anything.
  std::erase_if(debts_,
                [&](const Debt& debt) { return debt.is_spare && !is_remembered(debt, reply); });
  const Candidates fits(reply, debts_);
  if (fits.best() < (reply.is_damaged ? Likeness::expected : least)) return std::nullopt;
  const Settlement settlement = settlement_for(reply, debts_, fits);
  if (settlement.whose != Whose::earlier) debts_.back().is_spare = true;

  debts_.erase(debts_.begin(), std::ranges::find_if(debts_, fits) + 1);
  return settlement;
}

void OwedReplies::note_reply(Bytes read, const LastReply& reply) {
  for (Debt& debt : debts_) {
    if (debt.is_fresh && same_bytes(debt.transmission.pdu, read)) {
      debt.before = reply;
      debt.transmission.known_length = reply.length;
    }
  }
}

void OwedReplies::note_write() {
  for (Debt& debt : debts_) {
    debt.is_fresh = false;
    debt.before.values.reset();
  }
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

bool OwedReplies::has_rival(const Transmission& request, Time now, bool by_function) const {
  return std::ranges::any_of(debts_, [&](const Debt& debt) {
    const Transmission& owed = debt.transmission;
    if (!is_counted(debt, now) ||
        (owed.request_id == request.request_id && owed.pdu == request.pdu))
      return false;
    return by_function && owed.purpose != Purpose::marker ? owed.pdu[0] == request.pdu[0]
                                                          : may_be_confused(owed, request);
  });
}

Time OwedReplies::window_of_rivals(const Transmission& request) const {
  const Bytes pdu = request.pdu;
  return latest(debts_, &Debt::window_ends, [&](const Debt& debt) {
    const Bytes owed = debt.transmission.pdu;
    // A read can afford to wait until an exception, too, is surely its own.
    const bool goes_by_function =
        is_read(pdu) || request.is_lenient || debt.transmission.is_lenient;
    const bool is_rival = goes_by_function ? owed[0] == pdu[0] : may_bring_same_reply(owed, pdu);
    return is_rival && debt.transmission.purpose != Purpose::marker &&
           !is_same_request(debt, request);
  });
}

Time OwedReplies::rivals_forgotten_at(const Transmission& read,
                                      std::optional<std::size_t> length) const {
  const bool is_steady = length && is_steady_length(read.pdu, *length);
  return latest(debts_, &Debt::forgotten_at, [&](const Debt& debt) {
    return debt.transmission.pdu[0] == read.pdu[0] && !is_same_request(debt, read) &&
           (!is_steady || may_bring_length(debt, *length));
  });
}

Time OwedReplies::all_forgotten_at() const {
  return latest(debts_, &Debt::forgotten_at, [](const Debt&) { return true; });
}

Time OwedReplies::function_forgotten_at(std::uint8_t function) const {
  return latest(debts_, &Debt::forgotten_at,
                [&](const Debt& debt) { return debt.transmission.pdu[0] == function; });
}

Time OwedReplies::request_forgotten_at(Bytes pdu) const {
  return latest(debts_, &Debt::forgotten_at,
                [&](const Debt& debt) { return same_bytes(debt.transmission.pdu, pdu); });
}

std::size_t OwedReplies::count(Time now) const {
  return std::ranges::count_if(debts_, [&](const Debt& debt) { return is_counted(debt, now); });
}

bool OwedReplies::may_settle(const Reply& reply, Time at) const {
  return std::ranges::any_of(debts_, [&](const Debt& debt) {
    return at < debt.forgotten_at && likeness(reply, debt) != Likeness::none;
  });
}

std::size_t OwedReplies::longest(Time now) const {
  std::size_t size = 0;
  for (const Debt& debt : debts_) {
    if (is_counted(debt, now)) size = std::max(size, debt.transmission.longest_reply());
  }
  return size;
}

Duration OwedReplies::slowest(Time now) const {
  Duration longest{};
  for (const Debt& debt : debts_) {
    if (is_counted(debt, now)) longest = std::max(longest, debt.before.took.value_or(longest));
  }
  return longest;
}

}  // namespace rtugate
