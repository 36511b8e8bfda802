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
  last_asked_ = transmission.started;
  request_ended_ = transmission.ended;
  if (transmission.is_broadcast) return;
  if (owed_.count(transmission.started) == 0) {
    doubt_ = {};
    outwaited_until_ = long_ago;
  }
  const Bytes pdu = transmission.pdu;
  if (transmission.purpose == Purpose::marker) {
    markers_.sent(transmission);
  } else if (has_rival(transmission, transmission.started)) {
    goes_by_time_ = lacks_marker_for(transmission, transmission.started);
  }
  using enum OwedReplies::Proof;
  const auto proof = goes_by_time_ ? by_time : markers_.was_any_answered() ? by_marker : undecided;
  LastReply before = reads_.of(pdu).last_reply;
  before.length = transmission.known_length;
  owed_.open(transmission, before, can_ask_again(pdu), proof);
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
  const OwedReplies::Debt& debt = settlement->debt;
  const Whose whose = settlement->whose;
  const Time now = reply.ended;
  const std::size_t still_owed =
      owed_.count(now) + (whose != Whose::earlier && !debt.is_open ? 1 : 0);
  weigh(reply, *settlement, still_owed);
  const bool is_marker = debt.transmission.purpose == Purpose::marker;
  markers_.heard(debt);
  if (is_marker) goes_by_time_ = false;
  if (settlement->is_unambiguous && is_read(debt.transmission.pdu) && !is_marker)
    remember(reply, debt);
  health_.heard(now);
  last_reply_ = now;
  first_silence_ = never;
  hiccup_until_ = catching_up_until_ = long_ago;

  const bool may_follow = still_owed > 0 && framing_ != Framing::mbap;
  listening_time_ = may_follow ? time_for_next_reply(now) + wire_time(reply.pdu.size()) : 0s;
  // A device that buffers requests starts on the next only now.
  owed_.keep_at_least_until(now + timeout() + debt_lifetime(), now);
  if (goes_by_time_ && doubt_.is_over()) {
    owed_.keep_at_most_until(now + listening_time_);
  } else if (goes_by_time_ && settlement->has_outwaited_all && still_owed > 0 &&
             doubt_.signs() > 0) {
    // Such requests cannot gather more signs without waiting for the window each time.
    owed_.keep_at_most_until(now + listening_time_, debt.transmission.pdu[0]);
  }
  return Verdict{whose, debt.transmission, settlement->is_unambiguous && !is_marker,
                 listening_time_, doubt_.signs() <= 1};
}

/// With a margin, for a device that has another request to work on.
Duration Device::time_for_next_reply(Time now) const {
  // After a reply that was not prompt, the next may not be either.
  const Duration next = doubt_.signs() == 0 ? pace_.on_a_bad_day() : pace_.times().usual;
  return std::max(next, owed_.slowest(now)) * 5 / 4 + 15ms;
}

/// Learns from a reply how quick the device is, and whether it may be behind.
void Device::weigh(const Reply& reply, const OwedReplies::Settlement& settlement,
                   std::size_t still_owed) {
  const OwedReplies::Debt& debt = settlement.debt;
  // A device that buffers requests starts on one after its last reply. One that is deaf while it
  // works has only heard the first since then.
  const auto since = [&](Time time) {
    return std::max(reply.began - std::max(time, last_reply_), Duration{});
  };
  const Duration at_least = since(settlement.newest_ended);
  const Duration at_most = std::max(
      at_least, since(std::max(std::min(first_silence_, reply.began), debt.transmission.ended)));
  const bool is_late = settlement.whose == Whose::earlier || last_reply_ > last_asked_;
  const LastReply& own = debt.is_open || is_late ? debt.before : owed_.all().back().before;
  const Duration usual = pace_.replies() == 0
                             ? at_least
                             : std::max(pace_.times().usual, own.took.value_or(Duration{}));
  const bool is_prompt = !is_late && at_least <= usual * 9 / 8 + 8ms;
  pace_.answered(is_prompt || is_late ? at_least : at_most, at_most, reply.ended);

  // A silence ends the device's stretch, since it may be gone. That of a slow read must outlast it.
  const Bytes pdu = debt.transmission.pdu;
  if (is_read(pdu) && debt.transmission.purpose != Purpose::marker &&
      (debt.is_open || !is_prompt)) {
    reads_.tried(pdu, reply.ended).needs = at_most;
  }
  if (is_late) reads_.forget_misses();  // they say more about the device than about its reads

  const Digest values = digest_of(reply.pdu);
  if (!is_prompt) {
    doubt_.slow_reply();
  } else if (settlement.whose == Whose::doubtful) {
    doubt_.prompt_but_doubtful(values, debt.before.values.value_or(values) != values);
  } else {
    doubt_.prompt_and_sure(values, own.values.value_or(values) == values, still_owed);
  }
  if (counting_takes_too_long()) doubt_.do_without_pauses();
}

void Device::remember(const Reply& reply, const OwedReplies::Debt& debt) {
  const Bytes read = debt.transmission.pdu;
  ReadRecord& record = reads_.tried(read, reply.ended);
  record.misses = 0;
  record.was_ever_answered = true;
  if (reply.is_damaged) return;
  LastReply& last = record.last_reply;
  last.values = digest_of(reply.pdu);
  if (debt.is_open) {
    last.took = std::max(reply.began - request_ended_, Duration{});
  }
  if (block_read(read) && !is_exception(reply.pdu)) last.length = reply.pdu.size();
  const Purpose purpose = debt.transmission.purpose;
  if (last.length && (purpose == Purpose::as_asked || purpose == Purpose::merged)) {
    record.block = shareable_block(read);
  }
  owed_.note_reply(read, last);
}

void Device::ended(const Transmission& transmission, Outcome outcome, bool was_heard, Time now) {
  if (transmission.is_broadcast) return;
  const Bytes pdu = transmission.pdu;
  const Time due = std::max(now, transmission.ended + timeout_of(pdu));
  const Time window_ends = due + window_after(timeout_of(pdu));
  owed_.close(window_ends, due + debt_lifetime());
  // Then one more is owed than the signs were about.
  if (last_reply_ <= last_asked_ || !was_heard) doubt_.silence();
  if (was_heard) health_.heard(now);
  // Even a reply in doubt is reason enough to let masters try the read again.
  if (transmission.purpose == Purpose::probe) {
    ReadRecord& read = reads_.tried(pdu, now);
    if (was_heard) read.misses = 0;
  }
  if (was_heard || outcome == Outcome::interrupted) return;

  if (transmission.purpose != Purpose::marker)
    first_silence_ = std::min(first_silence_, transmission.ended);
  values_.forget();
  if (transmission.overdue_after) return;
  if (health_.state() == DeviceState::up || settings_.late_reply_window) {
    hiccup_until_ = window_ends;
  }
  if (transmission.purpose != Purpose::as_asked) return;
  health_.stayed_silent(is_read(pdu) ? &reads_.tried(pdu, now) : nullptr, now);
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
  } else if (is_far_) {
    owed_.stand_still(since, now);  // a serial server may have kept a reply for the next connection
  }
}

}  // namespace rtugate
