// Bytes go into a buffer, and a reply finder is asked what stands first in it: at each arrival,
// after the frame silence, and when no more will be waited for. Each finding leaves the buffer with
// a reason.
//
//   noise, echo        are skipped, and the timeout runs on
//   a reply            goes to its device, which says whether it answers the open transmission
//   any other frame    is a stray; it tells the monitor something, and the timeout runs on
//
// A transaction ends with its reply, or at `give_up_at`.
#include "gateway/core/bus/bus.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "common/modbus/functions.hpp"
#include "gateway/core/device/likeness.hpp"

namespace rtugate {
namespace {

using Kind = Finding::Kind;
using UnderWay = Finding::UnderWay;
using Whose = OwedReplies::Whose;

/// For a second reply that may follow a late one, other devices wait no longer than this.
constexpr Duration longest_hold = 100ms;
/// A reply that goes on pausing is given up after this many of the longest pauses.
constexpr int max_pauses_in_frame = 4;

/// The next transaction id. Some devices send 0 instead, or swap its bytes. Neither is ever one of
/// the ids that this gives.
std::uint16_t tag_after(std::uint16_t tag) {
  do ++tag;
  while ((tag & 0xFF) <= (tag >> 8));
  return tag;
}

Result result_of(const Pdu& reply, const Transmission& asked) {
  if (is_exception(reply)) return {Outcome::device_exception, reply};
  return {Outcome::ok, asked.is_lenient ? acknowledgement(asked.pdu).value() : reply};
}

}  // namespace

void Bus::opened(Time now, bool same_adapter) {
  if (!same_adapter) echo_.forget_adapter();
  devices_.port_opened(now);
  silent_since_ = std::max(silent_since_, now);  // the last frame may still be going out
  paused_until_ = std::max(paused_until_, now + line_.settings.pause_after_connect);
  broken_ = has_had_frame_ = false;
  mute_transactions_ = 0;
}

void Bus::closed(Time now) {
  examine(AfterLastByte::final, now);
  if (current_)
    end({current_->listening_until ? Outcome::doubtful : Outcome::interrupted}, std::nullopt, now);
  echo_.port_closed();
  broken_ = false;
  devices_.port_closed(now);
}

Time Bus::free_at() const {
  // The last frame must be seen to end at its own baud rate too.
  const Duration ending = std::min(rules().gap(device()), device().wire.t35());
  return std::max({silent_since_ + ending, traffic_until_, reply_until_, paused_until_});
}

Time Bus::free_at(const DeviceSettings& device) const {
  return std::max(free_at(), silent_since_ + rules().gap(device));
}

Bytes Bus::transmit(Transmission transmission, Time now) {
  // What began before it cannot answer it. Only a frame that names its request may go on.
  examine(line_.settings.replies_name_their_request() ? AfterLastByte::ends_frame
                                                      : AfterLastByte::final,
          now);
  last_address_ = transmission.address;
  const Device& asked = devices_[last_address_];
  transmission.tag = last_tag_ = tag_after(last_tag_);
  transmission.started = transmission.ended = now;
  current_ = {transmission, now - silent_since_, asked.timing().timeout_of(transmission),
              transmission.longest_reply()};
  outgoing_ = rules().encode(transmission);
  return outgoing_;
}

void Bus::sent(Time at) {
  Transmission& transmission = current_->transmission;
  const Duration frame_time = rules().wire_time(device(), outgoing_.size());
  silent_since_ = transmission.ended = at + frame_time;
  echo_.sent(outgoing_, !transmission.is_broadcast && reply_may_equal(transmission.pdu),
             transmission.ended + frame_time + device().wire.t35() / 2);
  devices_.sent(transmission);
  if (!transmission.is_broadcast) ++mute_transactions_;
  line_.observer->wire_bytes({.direction = WireBytes::Direction::sent,
                              .at = at,
                              .bytes = outgoing_,
                              .asked = transmission.address,
                              .address = transmission.address,
                              .is_request = true});
}

void Bus::received(Bytes bytes, Time now) {
  silent_since_ = std::max(silent_since_, now);
  while (!bytes.empty()) {
    discard_noise(buffer_.excess());
    const Bytes part = bytes.first(std::min(bytes.size(), ReceiveBuffer::max_append));
    bytes = bytes.subspan(part.size());
    buffer_.append(part, now, device().wire.t35());
    if (echo_.is_too_soon_for_a_reply(now)) buffer_.mark();
    examine(AfterLastByte::none, now);
  }
  // Without a checksum, nothing would show that the parts of two datagrams had been joined.
  if (line_.settings.transport.has_datagrams() && line_.settings.framing == Framing::mbap)
    examine(AfterLastByte::final, now);
  silence_examined_ = buffer_.empty();
  hold_the_wire(now);
}

/// Nothing is sent into a frame that may still be coming.
void Bus::hold_the_wire(Time now) {
  if (buffer_.empty() || !rules().is_serial) {
    traffic_until_ = long_ago;
  } else if (under_way_ != UnderWay::none) {
    traffic_until_ = now + std::max(device().effective_frame_silence(), rules().legal_pause);
    if (buffer_.bytes().size() > 1) {
      const std::size_t longest =
          std::max(devices_.longest_owed(now), awaited() != nullptr ? current_->reply_size : 0);
      reply_until_ = traffic_until_ + time_for_reply(longest, buffer_.bytes().size());
    }
  } else if (buffer_.unbroken() >= min_rtu_frame) {
    // An adapter that delivers in batches shows silences that the wire does not have.
    traffic_until_ = now + device().effective_frame_silence();
  }
}

void Bus::advance(Time now) {
  if (!silence_examined_ && now >= buffer_.last_arrival() + device().effective_frame_silence()) {
    silence_examined_ = true;
    examine(AfterLastByte::ends_frame, now);
  }
  if (now >= give_up_at()) give_up(now);
}

Time Bus::deadline() const {
  if (silence_examined_) return give_up_at();
  return std::min(give_up_at(), buffer_.last_arrival() + device().effective_frame_silence());
}

const Transmission* Bus::awaited() const {
  return current_ && !current_->transmission.is_broadcast ? &current_->transmission : nullptr;
}

std::optional<Address> Bus::asked_address() const {
  return awaited() != nullptr ? std::optional(last_address_) : std::nullopt;
}

Time Bus::reply_due() const {
  // An adapter may hand the reply over in one piece.
  const Time due =
      current_->transmission.ended + current_->timeout + time_for_reply(current_->reply_size);
  return std::min(due, current_->listening_until.value_or(never));
}

Duration Bus::time_for_reply(std::size_t pdu_size, std::size_t already_here) const {
  const std::size_t size = frame_size(line_.settings.framing, pdu_size);
  return rules().wire_time(device(), size - std::min(size, already_here));
}

Time Bus::give_up_at() const {
  const Time stalled =
      std::max(buffer_.last_arrival() + rules().patience_in_frame(device()), reply_until_);
  if (!current_) return buffer_.empty() ? never : stalled;
  if (current_->transmission.is_broadcast) return current_->transmission.ended;
  if (under_way_ != UnderWay::current) return reply_due();
  // A reply that has begun is waited for while bytes keep coming, but a babbling device is not. The
  // second frame allows for an echo or a late reply before it.
  const Duration longest = 2 * rules().wire_time(device(), rules().longest_frame) +
                           max_pauses_in_frame * rules().patience_in_frame(device());
  return std::clamp(stalled, reply_due(), reply_due() + longest);
}

void Bus::give_up(Time now) {
  if (current_ && current_->transmission.is_broadcast) {
    end({Outcome::broadcast}, std::nullopt, now);
    return;
  }
  examine(AfterLastByte::final, now);
  if (!current_) return;
  const bool garbled = current_->reply_cut_off || current_->unexplained_bytes >= min_rtu_frame;
  const Outcome failure = garbled ? Outcome::damaged : Outcome::timeout;
  end({current_->listening_until ? Outcome::doubtful : failure}, std::nullopt, now);
}

Expectations Bus::expectations(Time now) const {
  Expectations result{awaited(), devices_, {}, std::numeric_limits<std::size_t>::max(), now};
  result.skipped = cut_off_bytes_ + (current_ ? current_->unexplained_bytes : 0);
  result.is_new_connection = !has_had_frame_ && !line_.settings.transport.has_datagrams();
  echo_.expect(result, buffer_.marked(), now);
  return result;
}

/// Takes all that can be explained by now out of the buffer.
void Bus::examine(AfterLastByte silence, Time now) {
  under_way_ = UnderWay::none;
  while (!buffer_.empty()) {
    const Finding finding = rules().find_reply(buffer_.bytes(), silence, expectations(now));
    discard_noise(finding.noise);
    if (finding.kind != Kind::nothing) {
      take(finding, now);
    } else if (finding.noise == 0) {
      under_way_ = finding.under_way;
      return;
    }
  }
}

void Bus::take(const Finding& finding, Time now) {
  has_had_frame_ = true;
  if (finding.kind != Kind::cut_off) reply_until_ = long_ago;
  // A damaged echo looks just like a damaged reply, but the reply is still to come.
  const bool is_bad = finding.kind == Kind::damaged || finding.kind == Kind::cut_off;
  if (is_bad && echo_.may_be_damaged_echo(finding.size, buffer_.marked())) {
    discard_noise(finding.size);
    return;
  }

  if (finding.kind != Kind::echo) cut_off_bytes_ = finding.kind == Kind::cut_off ? finding.size : 0;
  if (finding.kind == Kind::echo) {
    consume(finding.size, {.discarded = Discard::echo, .address = finding.address});
    echo_.echo_came();
  } else if (echo_.take_kept_echo(buffer_.bytes().first(finding.size))) {
    consume(finding.size, {.discarded = Discard::echo, .address = finding.address});
  } else if (finding.kind == Kind::broken_stream) {
    consume(finding.size, {.discarded = Discard::noise, .address = finding.address});
    broken_ = true;
    if (current_) end({Outcome::damaged}, std::nullopt, now);
  } else {
    take_reply(finding, now);
  }
}

void Bus::take_reply(const Finding& finding, Time now) {
  const bool is_good = finding.kind == Kind::frame;
  const Time arrived = buffer_.last_arrival();
  const Reply reply{finding.pdu, !is_good, finding.tag,
                    arrived - rules().wire_time(device(), buffer_.bytes().size()), now};
  const auto sender = devices_.sender_of(finding.address, reply, asked_address());
  if (!sender) {
    const Discard reason = is_good ? Discard::doubtful : Discard::damaged;
    return consume(finding.size, {.discarded = reason, .address = finding.address});
  }
  const auto verdict =
      may_count(finding, reply, *sender) ? devices_.hear(*sender, reply) : std::nullopt;
  if (!verdict) return take_stray(finding, *sender);

  std::optional<Discard> discard;
  if (!is_good) {
    discard = reason_for_stray(finding, *sender);
  } else if (verdict->whose != Whose::open) {
    discard = verdict->whose == Whose::earlier ? Discard::late : Discard::doubtful;
  }
  consume(finding.size, {.discarded = discard, .address = sender, .lateness = verdict->lateness});
  follow_verdict(finding, *verdict, reply, *sender, arrived);
}

/// A damaged frame must be whole, since its length is all that tells which owed reply it is. And it
/// may be another device's, with its address hit.
bool Bus::may_count(const Finding& finding, const Reply& reply, Address sender) const {
  if (!reply.is_damaged) return true;
  const bool is_another_asked = asked_address().value_or(sender) != sender;
  return finding.kind != Kind::cut_off && !is_another_asked &&
         !devices_.another_may_have_sent(reply, sender);
}

/// A reply can be `open` or `doubtful` only during a transaction with its sender.
void Bus::follow_verdict(const Finding& finding, const Verdict& verdict, const Reply& reply,
                         Address sender, Time arrived) {
  const bool is_good = !reply.is_damaged;
  const Time now = reply.ended;
  if (verdict.expects_second) {
    const Duration hold = std::min(verdict.listen_for, longest_hold);
    paused_until_ = std::max(paused_until_, arrived + hold);
  }
  if (verdict.whose == Whose::open) {
    current_->was_heard = true;
    const Duration took = std::max(Duration{}, reply.began - current_->transmission.ended);
    end(is_good ? result_of(finding.pdu, current_->transmission) : Result{Outcome::damaged},
        Answered{verdict.oldest.started, took}, now);
    return;
  }
  const Device* asked = sender == asked_address() ? devices_.find(last_address_) : nullptr;
  if (asked != nullptr && current_->transmission.purpose != Purpose::marker) {
    // The late reply may just have stretched the timeout.
    current_->timeout = asked->timing().timeout_of(current_->transmission);
  }
  if (verdict.whose == Whose::doubtful) {
    current_->was_heard = true;
    // What cannot be asked again has nothing to gain by giving up early.
    const bool is_brief =
        asked != nullptr && asked->facts().can_ask_again(current_->transmission.pdu);
    current_->listening_until = is_brief ? now + verdict.listen_for : never;
  } else if (is_good && verdict.is_unambiguous) {  // Whose::earlier
    owner_.late_reply_came(verdict.oldest, result_of(finding.pdu, verdict.oldest), arrived, now);
  }
}

/// For a frame that answers nothing that is owed. The timeout runs on, as the reply may follow.
void Bus::take_stray(const Finding& finding, Address sender) {
  const Discard reason = reason_for_stray(finding, sender);
  consume(finding.size, {.discarded = reason, .address = sender});
  if (sender != asked_address()) return;
  current_->was_heard |= reason == Discard::damaged || reason == Discard::mismatch;
  current_->reply_cut_off |= reason == Discard::damaged;
}

Discard Bus::reason_for_stray(const Finding& finding, Address sender) const {
  if (finding.kind == Kind::swapped_crc) return Discard::swapped_crc;
  if (finding.kind != Kind::frame) return Discard::damaged;
  const Transmission* current = awaited();
  if (finding.tag && (current == nullptr || finding.tag != current->tag))
    return Discard::unknown_id;
  if (is_request(finding.pdu)) return Discard::other_master;
  if (current == nullptr) return Discard::unasked;
  const std::uint8_t function = function_answered(finding.pdu);
  const bool has_function = function == current->pdu[0];
  if (sender != current->address) return has_function ? Discard::other_address : Discard::unasked;
  const bool is_vendor_frame = !is_exception(finding.pdu) && function_name(function).empty();
  return has_function || !is_vendor_frame ? Discard::mismatch : Discard::unasked;
}

void Bus::discard_noise(std::size_t count) {
  if (count == 0) return;
  if (current_) current_->unexplained_bytes += count;
  consume(count, {.discarded = Discard::noise});
}

void Bus::consume(std::size_t count, WireBytes report) {
  if (report.discarded != Discard::echo) mute_transactions_ = 0;
  report.direction = WireBytes::Direction::received;
  report.at = buffer_.last_arrival();
  report.bytes = buffer_.bytes().first(count);
  report.asked = asked_address();
  report.is_request =
      report.discarded == Discard::echo || report.discarded == Discard::other_master;
  line_.observer->wire_bytes(report);
  buffer_.drop(count);
}

void Bus::end(const Result& result, const std::optional<Answered>& answered, Time now) {
  const LineSettings& line = line_.settings;
  const Current ended = *std::exchange(current_, std::nullopt);
  const Transmission& transmission = ended.transmission;
  const Outcome outcome = result.outcome;
  devices_.ended(transmission, outcome, ended.was_heard, now);

  if (transmission.is_broadcast) {
    paused_until_ = now + line.broadcast_pause;
  } else if (answered) {
    echo_.reply_came();
    silent_since_ = buffer_.last_arrival();  // a port without wire time is done early
  } else if (outcome != Outcome::interrupted && outcome != Outcome::doubtful) {
    paused_until_ = std::max(paused_until_, now + line.pause_after_timeout);
  }

  const bool heard_clearly = !transmission.is_broadcast && outcome != Outcome::interrupted &&
                             outcome != Outcome::damaged && ended.unexplained_bytes < min_rtu_frame;
  if (heard_clearly) echo_.nothing_like_it_came(answered.has_value());

  // After a timeout, the silence before it was the last transaction's wait.
  const Duration unused =
      transmission.started - std::exchange(busy_until_, std::max(now, paused_until_));
  const Duration gap =
      std::clamp(unused, {}, std::min(std::max(ended.silence_before, {}), rules().gap(device())));
  owner_.transmission_ended(
      {.transmission = transmission,
       .result = result,
       .asked_at = answered ? answered->asked_at : transmission.started,
       .device_heard = ended.was_heard,
       .bus_jammed = !answered && traffic_until_ > now,
       .stream_broken = broken_,
       .response_time = answered ? std::optional(answered->response_time) : std::nullopt,
       .busy = gap + (busy_until_ - transmission.started),
       .silence_before = ended.silence_before},
      now);
}

}  // namespace rtugate
