#include "gateway/monitor/advice/stray_frames.hpp"

#include "common/modbus/functions.hpp"
#include "gateway/core/device/likeness.hpp"

namespace rtugate {

std::optional<Address> StrayFrames::judge_frame(const WireBytes& bytes, bool has_history) {
  const Discard reason = *bytes.discarded;
  const Address address = *bytes.address;
  const Time now = bytes.at;
  const bool is_bus = line_.framing != Framing::mbap;
  if (reason == Discard::other_master && is_bus) {
    evidence_.seen(Symptom::second_master, Observation::whole_line, {}, line_, now);
    other_master_heard_at_ = now;
  }
  if (now - other_master_heard_at_ < 1min) return std::nullopt;  // it may be the answer to that one

  const auto content = content_of(bytes.bytes, line_);
  if (!content || past_.is_copy(*content)) return std::nullopt;
  const auto& [pdu, id] = *content;
  const auto asked = bytes.asked ? content_of(trace_.sent, line_) : std::nullopt;
  const auto see_lateness = [&](const PastRequests::Missed& missed, Symptom symptom) {
    evidence_.seen(symptom, number(missed.address), {in_milliseconds(now - missed.at)}, line_, now);
    return missed.address;
  };
  if (const auto own = id ? past_.take_missed(*id) : std::nullopt) {
    return see_lateness(*own, Symptom::late_replies);
  }
  const bool lacks_only_its_id = id && asked && function_answered(pdu) == asked->pdu[0];
  if (!lacks_only_its_id && past_.is_second_reply(address, pdu, now)) {
    // On a network, it is the network that has made the copy.
    if (is_bus) evidence_.seen(Symptom::shared_address, number(address), {1}, line_, now);
    return std::nullopt;
  }
  if (const auto missed = past_.take_missed(is_bus ? bytes.address : std::nullopt, pdu, now)) {
    return see_lateness(*missed, id ? Symptom::transaction_ids : Symptom::late_replies);
  }
  // What is odd about it shows once it comes in time.
  const bool may_be_late_and_odd =
      is_bus && !asked && (has_history ? !is_read(pdu) : !is_heard_apart(address, now));
  if (const auto missed =
          may_be_late_and_odd ? past_.take_missed_oddly(address, pdu, now) : std::nullopt) {
    return see_lateness(*missed, Symptom::late_replies);
  }
  // A vendor's own frames could never pass for the reply to a standard request.
  const bool is_standard = !function_name(function_answered(pdu)).empty();
  if ((!asked || trace_.stray) && is_standard) heard_apart_at_[address] = now;
  if (lacks_only_its_id || (asked && reason != Discard::unasked && reason != Discard::unknown_id)) {
    trace_.stray = {reason, address, pdu};
  } else {
    evidence_.seen(Symptom::unasked_frames, number(address), {.bytes = pdu}, line_, now);
  }
  return std::nullopt;
}

void StrayFrames::judge_transaction(const Transaction& transaction) {
  if (!trace_.stray) return;
  const auto& [reason, from, pdu] = *trace_.stray;
  const Bytes request = transaction.request;
  const int asked = number(transaction.address);
  const auto see = [&](Symptom symptom, int subject, const Sighting& sighting) {
    evidence_.seen(symptom, subject, sighting, line_, transaction.ended);
  };
  if (is_answer(transaction.outcome)) {
    heard_apart_at_[from] = transaction.ended;
    if (reason != Discard::unknown_id) see(Symptom::unasked_frames, number(from), {.bytes = pdu});
  } else if (reason == Discard::unknown_id) {
    see(Symptom::transaction_ids, asked, {});
  } else if (reason != Discard::other_address) {
    const bool would_pass = is_plain_write(request) && pdu[0] == request[0] && !is_request(pdu);
    see(would_pass ? Symptom::odd_acknowledgement : Symptom::odd_reply, asked, {0, request, pdu});
  } else if (const double other = number(from);
             writes_address(request, from) && is_full_reply(request, pdu)) {
    see(Symptom::new_address, asked, {other, request});
  } else {
    // With `reply_address`, a frame that is not the device's would become a wrong value.
    const bool is_doubtful = is_heard_apart(from, transaction.ended) ||
                             silent_last_time_.contains(transaction.address) ||
                             past_.suits_another_than(transaction.address, pdu, transaction.ended);
    see(is_doubtful ? Symptom::stranger_in_turn : Symptom::other_address, asked, {other});
    evidence_.rule_out(is_doubtful ? Symptom::other_address : Symptom::stranger_in_turn, asked);
    evidence_.rule_out(Symptom::new_address, asked);  // it still hears its old address
  }
}

bool StrayFrames::is_heard_apart(Address address, Time now) const {
  const auto found = heard_apart_at_.find(address);
  return found != heard_apart_at_.end() && now - found->second < 1min;
}

void StrayFrames::note(const Transaction& transaction, bool met_silence) {
  const Address address = transaction.address;
  if (is_answer(transaction.outcome)) {
    heard_apart_at_[address] = transaction.ended;
    const auto sent =
        line_.replies_name_their_request() ? content_of(trace_.sent, line_) : std::nullopt;
    past_.answered(transaction, sent ? sent->id : std::nullopt);
  }
  if (met_silence) {
    if (const auto sent = content_of(trace_.sent, line_)) past_.met_silence(transaction, *sent);
    // What answers in a device's place does so every time.
    silent_last_time_.insert(address);
    evidence_.rule_out(Symptom::other_address, number(address));
  } else {
    silent_last_time_.erase(address);
  }
}

}  // namespace rtugate
