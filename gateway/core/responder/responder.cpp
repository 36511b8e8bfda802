#include "gateway/core/responder/responder.hpp"

#include <algorithm>
#include <utility>

#include "common/modbus/functions.hpp"
#include "gateway/core/bus/framing_rules.hpp"

namespace rtugate {
namespace {

/// From the end of a frame, with what an adapter and a busy machine may add.
constexpr Duration echo_within = 100ms;

}  // namespace

Responder::Responder(Context context, Owner& owner)
    : context_(std::move(context)),
      owner_(owner),
      reader_(context_.port, std::bind_front(&Responder::heard, this)) {}

Echo Responder::echo() const {
  return context_.port.echo == Echo::automatic ? learner_.learned() : context_.port.echo;
}

void Responder::master_left(Time now) {
  reader_.flush();
  reader_.expect_no_echo();
  is_learning_ = false;
  move_on(now);
}

void Responder::received(Bytes bytes, Time now, Time waiting_since) {
  if (waiting_since < now) {
    waited_since_ = waiting_since;
    waited_until_ = now;
  }
  if (reader_.is_idle() && now >= deadline()) move_on(deadline());
  reader_.received(bytes, now);
}

void Responder::heard(const HeardFrame& frame) {
  using enum FoundFrame::Kind;
  WireBytes report{WireBytes::Direction::received, frame.ended, frame.bytes};
  report.is_request = frame.kind == request;
  if (frame.kind == noise) report.discarded = Discard::noise;
  if (frame.kind == FoundFrame::Kind::echo) report.discarded = Discard::echo;
  context_.observer->wire_bytes(report);

  if (frame.kind == noise) {
    noise_bytes_ += frame.size;
    if (noise_bytes_ > max_noise_bytes) move_on(frame.began);
    return;
  }
  learn_echo(frame);
  noise_bytes_ = 0;
  if (frame.kind == request && context_.units[number(frame.address)]) {
    take_request(frame);
  } else if (frame.kind != FoundFrame::Kind::echo) {
    move_on(frame.began);
  }
}

void Responder::learn_echo(const HeardFrame& frame) {
  const bool is_first = std::exchange(is_learning_, false);
  if (frame.kind == FoundFrame::Kind::echo || same_bytes(frame.bytes, sent_)) {
    if (!sent_equals_request_) learner_.echo_heard();
  } else if (is_first && noise_bytes_ <= max_noise_bytes) {  // more may be its echo
    learner_.no_echo_heard(true);
  }
}

void Responder::take_request(const HeardFrame& frame) {
  const Unit unit{number(frame.address)};
  const bool is_broadcast = frame.address == broadcast_address;
  const bool is_write = !is_read(frame.pdu);
  const Time arrived = frame.ended <= waited_until_ ? waited_since_ : frame.ended;
  // Its master may have given it up long ago, and may since have found another way.
  if (frame.ended - arrived >= context_.answer_within) return move_on(frame.began);
  auto request = std::ranges::find_if(open_, [&](const Open& open) {
    return open.unit == unit && open.pdu == frame.pdu && !open.precedes_write;
  });
  // A reply that is ready, and that its master has not waited for, is closed by moving on.
  if (request != awaited_) move_on(frame.began);
  if (request == open_.end()) {
    if ((is_broadcast && !is_write) || open_.size() == max_open) return;
    for (Open& open : open_) open.precedes_write |= is_write;
    request = open_.insert(open_.end(), {{0, unit, frame.pdu, arrived}, arrived});
    ask(*request);
  } else if (!is_broadcast && !request->gave_up_after) {
    request->gave_up_after = std::max(frame.began - request->arrived, Duration{});
  }
  request->last_asked = arrived;
  request->demand->interest = Demand::Interest::keen;
  if (!is_broadcast) awaited_ = request;
}

void Responder::ask(Open& request) {
  request.id = ++last_id_;
  request.demand = std::make_shared<Demand>();
  request.demand->master_leaves_at = request.last_asked + context_.answer_within;
  owner_.asked(request);
}

void Responder::move_on(Time at) {
  const Place request = std::exchange(awaited_, open_.end());
  if (request == open_.end()) return;
  if (!request->gave_up_after) request->gave_up_after = std::max(at - request->arrived, Duration{});
  if (is_read(request->pdu)) request->demand->interest = Demand::Interest::none;
  if (request->outcome) close(request);
}

void Responder::completed(std::uint64_t id, Outcome outcome, const std::optional<Pdu>& reply) {
  const auto request = std::ranges::find(open_, id, &Open::id);
  // It was dropped just before its master asked again.
  if (request == awaited_ && outcome == Outcome::abandoned) return ask(*request);
  request->outcome = outcome;
  request->reply = reply;
  if (request != awaited_ || !reply) close(request);
}

void Responder::close(Place request) {
  if (request == awaited_) awaited_ = open_.end();
  if (request->gave_up_after)
    owner_.given_up(*request, *request->gave_up_after, request->outcome.value());
  open_.erase(request);
}

std::optional<Bytes> Responder::take_frame(Time now) {
  reader_.advance(now);
  if (now >= deadline()) move_on(deadline());
  if (now < send_at()) return std::nullopt;
  reader_.flush();
  if (awaited_ == open_.end()) return std::nullopt;  // that was one stray byte too many

  const Pdu& reply = awaited_->reply.value();
  sent_ = rules_of(context_.port.framing).encode({Address{number(awaited_->unit)}, reply});
  sent_equals_request_ = reply == awaited_->pdu;
  close(awaited_);
  return sent_;
}

void Responder::sent(Time at) {
  context_.observer->wire_bytes({WireBytes::Direction::sent, at, sent_});
  is_learning_ = !sent_equals_request_;
  noise_bytes_ = 0;
  reader_.answered();
  if (echo() == Echo::no) return;
  const Time ended = at + context_.port.defaults.wire.time_of(sent_.size());
  const bool is_unproved = sent_equals_request_ && echo() == Echo::automatic;
  reader_.expect_echo(sent_, ended + echo_within, !is_unproved);
}

/// Bytes that have come since the request may be the start of another frame.
Time Responder::send_at() const {
  if (awaited_ == open_.end() || !awaited_->outcome || !reader_.is_idle()) return never;
  const Time silence_ends = reader_.last_arrival() + context_.port.defaults.wire.t35();
  // Only the last frame's echo can be recognised.
  return std::max(silence_ends,
                  echo() == Echo::yes && sent_equals_request_ ? reader_.echo_due() : long_ago);
}

Time Responder::deadline() const {
  return awaited_ == open_.end() ? never : awaited_->last_asked + context_.answer_within;
}

Time Responder::wake_at() const { return std::min({reader_.deadline(), deadline(), send_at()}); }

}  // namespace rtugate
