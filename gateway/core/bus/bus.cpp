#include "gateway/core/bus/bus.hpp"

#include <algorithm>
#include <limits>

#include "common/modbus/functions.hpp"
#include "gateway/core/bus/attribution.hpp"

namespace rtugate {
namespace {

using Kind = Finding::Kind;
using UnderWay = Finding::UnderWay;

/// A reply that goes on pausing is given up after this many of the longest pauses.
constexpr int max_pauses_in_frame = 4;

}  // namespace

void Bus::opened(Time now, bool same_adapter) {
  if (!same_adapter) set_learner({});
  // A serial server may have kept a reply for the next connection.
  if (line_.settings.tcp) guard_.stand_still(closed_at_, now);
  silent_since_ = std::max(silent_since_, now);  // the last frame may still be going out
  paused_until_ = std::max(paused_until_, now + line_.settings.pause_after_connect);
  broken_ = false;
  mute_transactions_ = 0;
}

void Bus::closed(Time now) {
  examine(Pause::final, now);
  if (current_) end({Outcome::interrupted}, false, std::nullopt, now);
  sent_.echo_over = true;
  broken_ = false;
  closed_at_ = now;
}

Time Bus::free_at() const {
  // The last frame must be seen to end at its own baud rate too.
  const Duration ending = std::min(rules().gap(device()), device().wire.t35());
  return std::max({silent_since_ + ending, traffic_until_, paused_until_});
}

Time Bus::free_at(const DeviceSettings& device) const {
  return std::max(free_at(), silent_since_ + rules().gap(device));
}

Bytes Bus::transmit(Address address, Bytes pdu, std::uint64_t request_id, bool is_broadcast,
                    Time now) {
  if (rules().is_serial) examine(Pause::final, now);  // what began before it cannot answer it
  last_address_ = address;
  const CrcOrder order = device().swapped_crc ? CrcOrder::swapped : CrcOrder::standard;
  current_ = {{address, Pdu(pdu), request_id, ++next_tag_, order, now, now},
              is_broadcast,
              now - silent_since_};
  sent_.frame = rules().encode(current_->transmission);
  return sent_.frame;
}

void Bus::sent(Time at) {
  Transmission& transmission = current_->transmission;
  const Duration frame_time = rules().wire_time(device(), sent_.frame.size());
  silent_since_ = transmission.ended = at + frame_time;
  sent_.echo_over = !rules().is_serial;
  sent_.reply_may_equal = !current_->is_broadcast && reply_may_equal(transmission.pdu);
  sent_.earliest_reply = transmission.ended + frame_time + device().wire.t35() / 2;
  if (!is_read(transmission.pdu)) guard_.write_sent(transmission.address, current_->is_broadcast);
  if (!current_->is_broadcast) ++mute_transactions_;
  line_.observer->wire_bytes({.direction = WireBytes::Direction::sent,
                              .at = at,
                              .bytes = sent_.frame,
                              .asked = transmission.address,
                              .address = transmission.address});
}

void Bus::received(Bytes bytes, Time now) {
  silent_since_ = std::max(silent_since_, now);
  while (!bytes.empty()) {
    discard_noise(buffer_.excess());
    const Bytes part = bytes.first(std::min(bytes.size(), ReceiveBuffer::max_append));
    bytes = bytes.subspan(part.size());
    buffer_.append(part, now, device().wire.t35());
    if (now < sent_.earliest_reply) buffer_.mark();
    examine(Pause::none, now);
  }
  silence_examined_ = buffer_.empty();
  if (buffer_.empty() || !rules().is_serial) {
    traffic_until_ = long_ago;
  } else if (under_way_ != UnderWay::none) {
    traffic_until_ = now + std::max(device().effective_frame_silence(), rules().legal_pause);
  } else if (buffer_.unbroken() >= min_rtu_frame) {
    // An adapter that delivers in batches shows silences that the wire does not have.
    traffic_until_ = now + device().effective_frame_silence();
  }
}

void Bus::advance(Time now) {
  if (!silence_examined_ && now >= buffer_.last_arrival() + device().effective_frame_silence()) {
    silence_examined_ = true;
    examine(Pause::silence, now);
  }
  if (now >= give_up_at()) give_up(now);
}

Time Bus::deadline() const {
  if (silence_examined_) return give_up_at();
  return std::min(give_up_at(), buffer_.last_arrival() + device().effective_frame_silence());
}

Echo Bus::echo() const {
  const Echo setting = line_.settings.echo;
  return setting == Echo::automatic ? learner_.learned() : setting;
}

const Transmission* Bus::awaited() const {
  return current_ && !current_->is_broadcast ? &current_->transmission : nullptr;
}

/// When the first byte of the reply must have arrived.
Time Bus::reply_due() const {
  return current_->transmission.ended + device().response_timeout + rules().wire_time(device(), 1);
}

Duration Bus::patience_in_frame() const {
  return std::max({device().response_timeout, device().effective_frame_silence(),
                   rules().legal_pause + rules().wire_time(device(), 2)});
}

Time Bus::give_up_at() const {
  const Time stalled = buffer_.last_arrival() + patience_in_frame();
  if (!current_) return buffer_.empty() ? never : stalled;
  if (current_->is_broadcast) return current_->transmission.ended;
  if (under_way_ != UnderWay::current) return reply_due();
  const Duration longest = 2 * rules().wire_time(device(), rules().longest_frame) +
                           max_pauses_in_frame * patience_in_frame();
  return std::clamp(stalled, reply_due(), reply_due() + longest);
}

void Bus::give_up(Time now) {
  if (current_ && current_->is_broadcast) {
    end({Outcome::broadcast}, true, std::nullopt, now);
    return;
  }
  examine(Pause::final, now);
  if (!current_) return;
  const bool garbled = current_->reply_cut_off || current_->unexplained_bytes >= min_rtu_frame;
  end({garbled ? Outcome::damaged : Outcome::timeout}, false, std::nullopt, now);
}

Expectations Bus::expectations(Time now) const {
  Expectations result{awaited(), guard_, {}, std::numeric_limits<std::size_t>::max(), now};
  result.skipped = cut_off_bytes_ + (current_ ? current_->unexplained_bytes : 0);
  if (sent_.echo_over || (sent_.reply_may_equal && echo() == Echo::no)) return result;
  result.echo = sent_.frame;
  result.echo_is_certain = echo() == Echo::yes;
  if (sent_.reply_may_equal && echo() == Echo::automatic && now >= sent_.earliest_reply) {
    result.echo_within = buffer_.marked();
  }
  return result;
}

/// Takes all that can be explained by now out of the buffer.
void Bus::examine(Pause pause, Time now) {
  under_way_ = UnderWay::none;
  while (!buffer_.empty()) {
    const Finding finding = rules().find_reply(buffer_.bytes(), pause, expectations(now));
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
  // A damaged echo looks just like a damaged reply, but the reply is still to come.
  const bool echo_is_due =
      !sent_.echo_over &&
      (echo() == Echo::yes || (echo() == Echo::automatic && buffer_.marked() >= finding.size));
  if (echo_is_due && (finding.kind == Kind::damaged || finding.kind == Kind::cut_off)) {
    discard_noise(finding.size);
    return;
  }

  if (finding.kind != Kind::echo) cut_off_bytes_ = finding.kind == Kind::cut_off ? finding.size : 0;
  const Attribution whose = attribute(finding, awaited(), guard_);
  const Time began = buffer_.last_arrival() - rules().wire_time(device(), buffer_.bytes().size());
  consume(finding.size, {.discarded = whose.discard, .address = finding.address});

  if (finding.kind == Kind::echo) {
    note_echo();
  } else if (finding.kind == Kind::broken_stream) {
    broken_ = true;
    if (current_) end({Outcome::damaged}, false, std::nullopt, now);
  } else if (whose.debt != nullptr) {
    guard_.settle(*whose.debt);
    owner_.late_reply_heard(finding.address);
  } else if (whose.to_current) {
    current_->device_heard = true;
    const Outcome good = is_exception(finding.pdu) ? Outcome::device_exception : Outcome::ok;
    end(whose.discard ? Result{Outcome::damaged} : Result{good, finding.pdu}, true,
        std::max(Duration{}, began - current_->transmission.ended), now);
  } else if (current_ && finding.address == last_address_ && whose.discard == Discard::damaged) {
    current_->device_heard = current_->reply_cut_off = true;
  }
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
  if (awaited() != nullptr) report.asked = last_address_;
  line_.observer->wire_bytes(report);
  buffer_.drop(count);
}

void Bus::note_echo() {
  sent_.echo_over = true;
  if (sent_.reply_may_equal) return;  // then it proves nothing
  EchoLearner learner = learner_;
  learner.echo_heard();
  set_learner(learner);
}

void Bus::set_learner(const EchoLearner& learner) {
  const Echo before = echo();
  learner_ = learner;
  if (echo() != before) line_.observer->echo_changed(echo());
}

void Bus::end(const Result& result, bool settled, std::optional<Duration> response_time, Time now) {
  const LineSettings& line = line_.settings;
  const Current ended = *current_;
  const Time owed_until = std::max(reply_due(), now) + device().effective_late_reply_window();
  current_.reset();

  Duration pause{};
  if (ended.is_broadcast) {
    pause = line.broadcast_pause;
  } else if (settled) {
    guard_.answered(ended.transmission, owed_until);
    silent_since_ = buffer_.last_arrival();  // a port without wire time is done early
  } else {
    if (rules().is_serial) guard_.unanswered(ended.transmission, owed_until);
    if (result.outcome != Outcome::interrupted) pause = line.pause_after_timeout;
  }
  paused_until_ = now + pause;

  if (!ended.is_broadcast && !sent_.echo_over && !sent_.reply_may_equal &&
      result.outcome != Outcome::interrupted && result.outcome != Outcome::damaged &&
      ended.unexplained_bytes < min_rtu_frame) {
    EchoLearner learner = learner_;
    learner.no_echo_heard(settled);
    set_learner(learner);
  }

  const Duration gap = std::min(ended.silence_before, rules().gap(device()));
  owner_.transmission_ended(
      {ended.transmission, result, settled, ended.device_heard, !settled && traffic_until_ > now,
       broken_, response_time, gap + (now - ended.transmission.started) + pause,
       ended.silence_before},
      now);
}

}  // namespace rtugate
