// What a device's transactions teach. device.cpp has what follows from it.
#include <algorithm>
#include <utility>

#include "common/modbus/functions.hpp"
#include "gateway/core/device/device.hpp"
#include "gateway/core/device/likeness.hpp"

namespace rtugate {
namespace {

using Whose = OwedReplies::Whose;

}  // namespace

void Device::sent(const Transmission& transmission) {
  const Time now = last_asked_ = transmission.started;
  if (transmission.is_broadcast) return;
  if (owed_.count(now) == 0) doubt_.start_over();
  if (transmission.purpose == Purpose::marker) {
    markers_.sent(transmission);
  } else if (has_rival(transmission, now) || (goes_by_time_ && !markers_.is_loopback_ignored())) {
    goes_by_time_ = lacks_marker_for(transmission, now);
  }
  using enum OwedReplies::Takes;
  const auto by_time = can_ask_again(transmission.pdu) ? same_read : any_outwaited;
  owed_.open(transmission, goes_by_time_ ? by_time : its_own);
}

std::optional<Device::Verdict> Device::hear(const Reply& reply) {
  // With ids ignored, its shape is all that tells a second copy of a reply from the next one.
  const bool ignores_ids = transaction_ids_ == TransactionIds::ignored;
  const auto settlement =
      owed_.settle(reply, ignores_ids ? Likeness::conceivable : Likeness::unlikely);
  // A reply out of its turn may show that an earlier one was taken for the wrong read.
  const bool is_out_of_turn = !settlement || settlement->whose != Whose::open;
  if (is_out_of_turn && max_read_count(reply.pdu[0]) > 0) values_.forget();
  if (!settlement) return std::nullopt;
  const auto& [whose, debt, newest, is_unambiguous] = *settlement;
  const Time now = reply.ended;
  const std::size_t still_owed = owed_.count(now) + (newest.is_open && !debt.is_open ? 1 : 0);
  const bool follows_silence = first_silence_ != never;
  const Duration at_most = weigh(reply, *settlement, still_owed);
  const bool is_marker = settlement->is_a_markers();
  if (is_unambiguous && is_read(debt.transmission.pdu) && !is_marker) remember(reply, debt);
  markers_.heard(*settlement);
  health_.heard(now);
  goes_by_time_ &= !is_marker;
  last_reply_ = now;
  first_silence_ = never;
  hiccup_until_ = catching_up_until_ = long_ago;

  // After a reply that was not prompt, the next may not be either.
  const Duration next = doubt_.signs() == 0 ? pace_.on_a_bad_day() : pace_.times().usual;
  const bool may_follow =
      still_owed > 0 && framing_ != Framing::mbap && !(is_marker && doubt_.signs() > 0);
  listening_time_ = may_follow ? next * 5 / 4 + 15ms + wire_time(reply.pdu.size()) : 0s;
  // A device that buffers requests starts on the next only now.
  owed_.keep_at_least_until(now + timeouts().full + debt_lifetime(), now);
  const auto has_its_function = [&](const Debt& other) {
    return other.transmission.pdu[0] == debt.transmission.pdu[0];
  };
  const bool has_outwaited_all =
      whose == Whose::open && newest.takes == OwedReplies::Takes::any_outwaited &&
      std::max(debt.window_ends, owed_.latest(&Debt::window_ends, has_its_function)) <= last_asked_;
  if (goes_by_time_ && doubt_.is_over()) {
    owed_.keep_at_most_until(now + listening_time_);
  } else if (has_outwaited_all && doubt_.signs() > 0) {
    // Such requests cannot gather more signs without waiting for the window each time.
    owed_.keep_at_most_until(now + listening_time_, debt.transmission.pdu[0]);
  }
  const bool may_be_late = whose == Whose::earlier || (whose == Whose::doubtful && follows_silence);
  return Verdict{
      whose,           debt.transmission,   is_unambiguous && !is_marker,
      listening_time_, doubt_.signs() <= 1, may_be_late ? std::optional(at_most) : std::nullopt};
}

/// Learns from a reply how quick the device is, and whether it may be behind. Gives the most that
/// the reply can have taken.
Duration Device::weigh(const Reply& reply, const OwedReplies::Settlement& settlement,
                       std::size_t still_owed) {
  const Transmission& oldest = settlement.oldest.transmission;
  const Transmission& newest = settlement.newest.transmission;
  // A device that buffers requests starts on one after its last reply. One that is deaf while it
  // works has heard only the first since then.
  const auto since = [&](Time time) {
    return std::max(reply.began - std::max(time, last_reply_), Duration{});
  };
  const Duration at_least = since(newest.ended);
  const bool is_sure = oldest.started == newest.started ||
                       (settlement.is_a_markers() && oldest.purpose != Purpose::marker);
  const Duration at_most =
      is_sure ? at_least : since(std::clamp(first_silence_, oldest.ended, newest.ended));
  const bool is_late = settlement.whose == Whose::earlier || last_reply_ > last_asked_;
  const ReadRecord asked = reads_.of(newest.pdu);
  const bool is_prompt = !is_late && pace_.is_prompt(at_least, asked.took.value_or(Duration{}));
  if (is_late) pace_.confirm_guess();
  pace_.answered(at_least, is_sure ? std::nullopt : std::optional(at_most), reply.ended);

  if (!is_prompt) {
    doubt_.start_over();
  } else if (settlement.whose == Whose::doubtful) {
    doubt_.prompt_but_doubtful(digest_of(reply.pdu), reads_.of(oldest.pdu));
  } else {
    doubt_.prompt_and_sure(digest_of(reply.pdu), asked, still_owed);
  }
  // A silence ends the device's stretch, since it may be gone. That of a slow read must outlast it.
  if (is_read(oldest.pdu) && !settlement.is_a_markers() && oldest.purpose != Purpose::marker &&
      (settlement.oldest.is_open || !is_prompt)) {
    reads_.tried(oldest.pdu, reply.ended).needs = at_most;
  }
  if (is_late) reads_.forget_misses();  // they say more about the device than about its reads
  return at_most;
}

void Device::remember(const Reply& reply, const Debt& debt) {
  const Transmission& read = debt.transmission;
  ReadRecord& record = reads_.tried(read.pdu, reply.ended);
  record.misses = 0;
  record.was_ever_answered = true;
  if (reply.is_damaged) return;
  record.values = digest_of(reply.pdu);
  if (debt.is_open) record.took = record.needs;
  if (!block_read(read.pdu) || is_exception(reply.pdu)) return;
  record.length = reply.pdu.size();
  if (read.purpose == Purpose::as_asked || read.purpose == Purpose::merged) {
    record.block = shareable_block(read.pdu);
  }
}

void Device::ended(const Transmission& transmission, Outcome outcome, bool was_heard, Time now) {
  if (transmission.is_broadcast) return;
  const Bytes pdu = transmission.pdu;
  const Duration timeout = full_timeout_of(pdu);
  const Time due = std::max(now, transmission.ended + timeout);
  const Time window_ends = due + settings_.late_reply_window.value_or(
                                     std::max(settings_.effective_late_reply_window(), timeout));
  owed_.close(window_ends, due + debt_lifetime());
  // Then one more is owed than the signs were about.
  if (last_reply_ <= last_asked_ || !was_heard) doubt_.start_over();
  if (was_heard) health_.heard(now);
  const bool is_marker = transmission.purpose == Purpose::marker;
  if (std::exchange(follows_marker_, is_marker && was_heard) &&
      (!is_read(pdu) || reads_.of(pdu).was_ever_answered)) {
    markers_.rest_was_enough(was_heard);
  }
  if (transmission.purpose == Purpose::probe) {
    ReadRecord& read = reads_.tried(pdu, now);
    if (was_heard) read.misses = 0;  // even a reply in doubt is reason to let masters try it again
  }
  if (was_heard || outcome == Outcome::interrupted) return;

  if (!is_marker) {
    first_silence_ = std::min(first_silence_, transmission.ended);
    markers_.stayed_silent();
  }
  values_.forget();
  if (transmission.overdue_after) return;
  if (health_.state() == DeviceState::up || settings_.late_reply_window) {
    hiccup_until_ = window_ends;
  }
  if (transmission.purpose != Purpose::as_asked) return;
  const auto tries = std::ranges::count(owed_.all(), transmission.request_id, [](const Debt& debt) {
    return debt.transmission.request_id;
  });
  health_.stayed_silent(is_read(pdu) ? &reads_.tried(pdu, now) : nullptr, tries > 1, now);
  if (last_reply_ < transmission.started) pace_.stayed_silent(health_.is_offline(), now);
  catching_up_until_ = transmission.ended + std::min(pace_.time_to_catch_up(), debt_lifetime());
}

void Device::note_write() {
  owed_.note_write();
  reads_.forget_values();
  values_.forget();
}

void Device::port_reopened(Time since, Time now) {
  if (framing_ == Framing::mbap) {
    owed_.clear();
  } else if (is_remote_) {
    owed_.stand_still(since, now);  // a serial server may have kept a reply for the next connection
  }
}

}  // namespace rtugate
