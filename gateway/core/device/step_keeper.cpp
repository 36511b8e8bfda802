#include "gateway/core/device/step_keeper.hpp"

#include <algorithm>
#include <utility>

#include "common/modbus/functions.hpp"

namespace rtugate {
namespace {

using Takes = OwedReply::Takes;
using Whose = OwedReplies::Whose;

/// A read that takes longer than this to count its way out of doubt would outlast its master.
constexpr Duration longest_count = 3s;

/// Whether the reply to `owed` could be taken for that to another request.
bool may_pass_for(const Transmission& owed, const Transmission& request, bool exceptions_too) {
  if (owed.request_id == request.request_id && owed.pdu == request.pdu) return false;
  return may_be_confused(owed, request) ||
         (exceptions_too && owed.purpose != Purpose::marker && owed.pdu[0] == request.pdu[0]);
}

}  // namespace

Step StepKeeper::step(Time now) const {
  if (facts_.framing == Framing::mbap || owed_.count(now) == 0) return {};
  const bool counts = lacks_marker_ || !settings_.has_markers();
  return {counts ? Step::State::counting : Step::State::out_of_step,
          owed_.latest(&OwedReply::forgotten_at)};
}

bool StepKeeper::is_confusable(const Transmission& request, Time now) const {
  // What cannot be asked again must be sure of an exception too.
  const auto is_in_the_way = [&](const OwedReply& owed) {
    return may_pass_for(owed.transmission, request, !facts_.can_ask_again(request.pdu));
  };
  return facts_.framing != Framing::mbap &&
         owed_.latest(&OwedReply::forgotten_at, is_in_the_way) > now;
}

std::optional<Transmission> StepKeeper::marker_for(const Transmission& request, Time now) const {
  if (!is_confusable(request, now) || !settings_.has_markers() ||
      facts_.health.last_heard() == long_ago) {
    return std::nullopt;
  }
  const bool is_essential = !facts_.can_ask_again(request.pdu) || held_until(request, now) > now;
  auto marker =
      markers_.next({request, owed_, facts_.reads, facts_.is_echo_known, now, is_essential});
  if (marker) {
    marker->address = facts_.address;
    marker->reply_crc = request.reply_crc;
  }
  return marker;
}

bool StepKeeper::lacks_marker_for(const Transmission& request, Time now) const {
  return !settings_.has_markers() ||
         markers_.are_lacking({request, owed_, facts_.reads, facts_.is_echo_known, now});
}

Wait StepKeeper::wait_for(Bytes pdu, std::uint64_t request_id, Time now) const {
  using enum Wait::Reason;
  Wait wait{facts_.interval_ends(), min_interval};
  if (follows_marker_) wait = std::max(wait, {facts_.last_reply + markers_.rest(), busy_device});
  if (owed_.all().empty()) return wait;
  if (is_read(pdu)) {
    const Time pause_ends = std::min(facts_.last_reply + doubt_.pause() * listening_time_,
                                     owed_.latest(&OwedReply::forgotten_at));
    wait = std::max(wait, {std::max(pause_ends, catching_up_until_), busy_device});
  }
  const Transmission request = facts_.transmission_of(pdu, request_id);
  const Time held = held_until(request, now);
  if (held <= now || marker_for(request, now)) return wait;
  return {std::max(wait.until, held), owed_reply};
}

/// Where no marker can go. A read of a quick device need not wait: it is asked again if need be.
Time StepKeeper::held_until(const Transmission& request, Time now) const {
  if (facts_.framing == Framing::mbap) return long_ago;
  const bool reads = is_read(request.pdu);
  const auto is_repeat = [&](const OwedReply& owed) {
    return reads && owed.is_fresh && owed.transmission.pdu == request.pdu;
  };
  if (facts_.can_ask_again(request.pdu)) {
    if (!is_too_slow_to_count()) return long_ago;
    // A repeat renews what is owed, which keeps other reads out. Where there are none, it may go.
    const bool may_repeat = facts_.reads.size() == 1 && lacks_marker_for(request, now);
    const auto is_in_the_way = [&](const OwedReply& owed) {
      return !(may_repeat && is_repeat(owed)) && may_pass_for(owed.transmission, request, false);
    };
    return owed_.latest(&OwedReply::forgotten_at, is_in_the_way);
  }
  // A read can afford to wait until an exception, too, is surely its own. A repeat need not wait.
  return owed_.latest(&OwedReply::window_ends, [&](const OwedReply& owed) {
    return !is_repeat(owed) && may_pass_for(owed.transmission, request, reads);
  });
}

/// Each try takes a reply's time, and as much again to listen for a second. What a silent device
/// owes does not count, since only tries can show that it is back.
bool StepKeeper::is_too_slow_to_count() const {
  const auto owed =
      static_cast<int>(facts_.first_silence == never ? owed_.count(facts_.last_reply) : 0);
  return (1 + std::max(owed, 1)) * timing_.pace().times().median * 9 / 4 > longest_count;
}

Duration StepKeeper::cost_of_silence(Bytes pdu) const {
  if (facts_.health.is_offline() || facts_.framing == Framing::mbap) return {};
  if (!facts_.can_ask_again(pdu)) return settings_.effective_late_reply_window();
  if (markers_.was_any_answered() && !lacks_marker_) return {};
  // To count its way out of doubt takes some fifteen tries.
  return std::min(15 * std::max(timing_.pace().times().median, settings_.min_interval), owed_for());
}

Duration StepKeeper::owed_for() const {
  const Duration usual = std::max(reply_owed_for, timing_.timeouts().full);
  const Duration set = settings_.late_reply_window.value_or(usual);
  // To forget early saves a device that answers markers no more than one of them.
  const bool has_none =
      !settings_.has_markers() || (lacks_marker_ && markers_.is_loopback_ignored());
  return has_none ? set : std::max(set, usual);
}

void StepKeeper::sent(const Transmission& transmission) {
  const Time now = transmission.started;
  if (owed_.count(now) == 0) doubt_.start_over();
  if (transmission.purpose == Purpose::marker) {
    markers_.sent(transmission);
  } else if (is_confusable(transmission, now) ||
             (lacks_marker_ && !markers_.is_loopback_ignored())) {
    lacks_marker_ = lacks_marker_for(transmission, now);
  }
  using enum Takes;
  const auto by_time = facts_.can_ask_again(transmission.pdu) ? same_read : any_outwaited;
  owed_.open(transmission, lacks_marker_ ? by_time : its_own);
}

Verdict StepKeeper::judge(const Reply& reply, const OwedReplies::Settlement& settlement,
                          const Timing::Measured& measured) {
  const auto& [whose, oldest, newest, is_unambiguous] = settlement;
  const Time now = reply.ended;
  const std::size_t still_owed = owed_.count(now) + (newest.is_open && !oldest.is_open ? 1 : 0);
  if (!measured.is_prompt) {
    doubt_.start_over();
  } else if (whose == Whose::doubtful) {
    doubt_.prompt_but_doubtful(digest_of(reply.pdu), facts_.reads.of(oldest.transmission.pdu));
  } else {
    doubt_.prompt_and_sure(digest_of(reply.pdu), facts_.reads.of(newest.transmission.pdu),
                           still_owed);
  }
  const bool is_marker = settlement.is_a_markers();
  markers_.heard(settlement);
  lacks_marker_ &= !is_marker;
  busy_until_ = catching_up_until_ = long_ago;

  // After a reply that was not prompt, the next may not be either.
  const Duration next =
      measured.is_prompt ? timing_.pace().times().usual : timing_.pace().on_a_bad_day();
  const bool may_follow =
      still_owed > 0 && facts_.framing != Framing::mbap && !(is_marker && measured.is_prompt);
  listening_time_ = may_follow ? next * 5 / 4 + 15ms + timing_.wire_time(reply.pdu.size()) : 0s;
  // A device that buffers requests starts on the next only now.
  owed_.keep_at_least_until(now + timing_.timeouts().full + owed_for(), now);
  forget_if_doubt_is_over(settlement, now + listening_time_);

  const bool may_be_late =
      whose == Whose::earlier || (whose == Whose::doubtful && facts_.first_silence != never);
  return {.whose = whose,
          .oldest = oldest.transmission,
          .is_unambiguous = is_unambiguous && !is_marker,
          .listen_for = listening_time_,
          .expects_second = doubt_.prompt_replies() <= 1,
          .lateness = may_be_late ? std::optional(measured.at_most) : std::nullopt};
}

void StepKeeper::forget_if_doubt_is_over(const OwedReplies::Settlement& settlement, Time then) {
  if (lacks_marker_ && doubt_.is_over()) return owed_.keep_at_most_until(then);
  const std::uint8_t function = settlement.oldest.transmission.pdu[0];
  const auto has_function = [&](const OwedReply& owed) {
    return owed.transmission.pdu[0] == function;
  };
  const bool has_outwaited_all =
      settlement.whose == Whose::open && settlement.newest.takes == Takes::any_outwaited &&
      std::max(settlement.oldest.window_ends,
               owed_.latest(&OwedReply::window_ends, has_function)) <= facts_.last_asked;
  // Such requests cannot gather more prompt replies without waiting for the window each time.
  if (has_outwaited_all && doubt_.prompt_replies() > 0) owed_.keep_at_most_until(then, function);
}

void StepKeeper::ended(const Transmission& transmission, Outcome outcome, bool was_heard,
                       Time now) {
  const Bytes pdu = transmission.pdu;
  const Duration timeout = timing_.full_timeout_of(pdu);
  const Time due = std::max(now, transmission.ended + timeout);
  const Duration usual_window = std::max(settings_.effective_late_reply_window(), timeout);
  const Time window_ends = due + settings_.late_reply_window.value_or(usual_window);
  owed_.close(window_ends, due + owed_for());
  // Then one more is owed than the prompt replies were about.
  if (facts_.last_reply <= facts_.last_asked || !was_heard) doubt_.start_over();
  const bool is_marker = transmission.purpose == Purpose::marker;
  if (std::exchange(follows_marker_, is_marker && was_heard) &&
      (!is_read(pdu) || facts_.reads.of(pdu).was_ever_answered)) {
    markers_.adjust_rest(was_heard);
  }
  if (was_heard || outcome == Outcome::interrupted) return;
  if (!is_marker) markers_.stayed_silent();
  if (transmission.overdue_after) return;
  if (facts_.health.state() == DeviceState::up || settings_.late_reply_window)
    busy_until_ = window_ends;
}

void StepKeeper::let_catch_up(Time since) {
  catching_up_until_ = since + std::min(timing_.pace().time_to_catch_up(), owed_for());
}

void StepKeeper::start_afresh() {
  markers_ = {};
  catching_up_until_ = long_ago;
}

}  // namespace rtugate
