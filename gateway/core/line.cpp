#include "gateway/core/line.hpp"

#include <algorithm>

namespace rtugate {
namespace {

/// An adapter counts as mute after this many transactions without a byte, if they took long enough.
constexpr int mute_after = 5;

/// A healthy far end may put off its TCP acknowledgement for so long (RFC 1122, 4.2.3.2).
constexpr Duration time_to_acknowledge = 500ms;

/// Grows with each reopening that does not help, since the devices may simply be switched off.
Duration mute_for(const LineSettings& settings, int reopenings) {
  const Duration first = settings.transport.is_remote() ? 30s : 5s;
  return std::min<Duration>(first * (1 << std::min(reopenings, 6)), 5min);
}

}  // namespace

Line::Line(LineContext context) : context_(std::move(context)) {
  context_.observer->echo_changed(echo());
}

void Line::submit(Request request, Time now) {
  if (stopping_ || is_blocked_ || port_ == PortState::down) {
    queue_.turn_away(std::move(request), Outcome::port_down, now);
  } else if (!request.is_broadcast && devices_.owner_of(request.address) != request.address) {
    // Its replies would be taken for those of the device that answers under this address.
    queue_.turn_away(std::move(request), Outcome::no_route, now);
  } else {
    queue_.add(std::move(request), now);
  }
}

void Line::received(Bytes bytes, Time now) {
  settings().listen_only ? overhearing_.received(bytes, now) : bus_.received(bytes, now);
}

void Line::port_opened(Time now, bool same_adapter) {
  port_ = PortState::up;
  opened_at_ = now;
  port_problem_.clear();
  has_heard_device_ = is_connection_spent_ = false;
  closing_habit_.opened();
  bus_.opened(now, same_adapter);
  context_.observer->port_changed(true, {});
}

void Line::port_reopening(Time now) {
  if (port_ == PortState::up) devices_.clear_caches();
  close(PortState::opening, now);
}

/// Caches are kept through that, since some far ends close after each reply.
void Line::far_end_closed(Time now) {
  if (now < opened_at_ + settings().pause_after_connect)
    context_.observer->closed_early(now - opened_at_, now);
  close(PortState::opening, now);
  closing_habit_.far_end_closed(now);
}

void Line::port_down(std::string_view problem, Time now) {
  close(PortState::down, now);
  devices_.clear_caches();
  queue_.refuse_all(Outcome::port_down, now);
  if (std::exchange(port_problem_, problem) != problem) {
    context_.observer->port_changed(false, problem);
  }
}

void Line::close(PortState state, Time now) {
  if (port_ == PortState::up) bus_.closed(now);
  overhearing_.port_closed(now);
  if (settings().listen_only) devices_.clear_caches();  // it may miss a write
  port_ = state;
}

void Line::driver_blocked(std::string_view problem, Time now) {
  is_blocked_ = true;
  context_.observer->port_changed(false, problem);
  sender_.interrupt(now);
  queue_.refuse_all(Outcome::port_down, now);
}

void Line::driver_returned() {
  is_blocked_ = false;
  context_.observer->port_changed(port_ == PortState::up, port_problem_);
}

Time Line::expire_requests(Time now) {
  if (now >= queue_.next_deadline()) queue_.review(now);
  return queue_.next_deadline();
}

void Line::advance(Time now) {
  bus_.advance(now);
  overhearing_.advance(now);
  expire_requests(now);
  devices_.report(now);
}

std::optional<Line::Outgoing> Line::take_frame(Time now) {
  next_chance_ = {never, false};
  if (settings().listen_only) {
    queue_.refuse_all(Outcome::no_route, now);  // they came before the reload that made it so
    return std::nullopt;
  }
  if (port_ != PortState::up || bus_.is_transacting() || bus_.is_broken() || is_connection_spent_ ||
      stopping_ || is_blocked_) {
    return std::nullopt;
  }
  const auto must_wait_for = [&](Wake wake) {
    if (now < wake.at) next_chance_ = wake;
    return now < wake.at;
  };
  devices_.note_echo(echo() != Echo::automatic);
  if (queue_.waiting() == 0 && must_wait_for({sender_.choose(now).due, false})) return std::nullopt;
  if (must_wait_for({closing_habit_.usable_at(), false})) return std::nullopt;
  // The choice is made when the gap ends, so that a master that has just had its reply takes part.
  if (must_wait_for({bus_.free_at(), true})) return std::nullopt;
  queue_.review(now);
  const Sender::Next next = sender_.choose(now);
  if (must_wait_for({next.due, false})) return std::nullopt;

  const DeviceSettings& device = settings().device(next.address());
  if (must_wait_for({bus_.free_at(device), true})) return std::nullopt;
  const Transmission transmission = sender_.start(next, now);
  const bool is_write = !is_read(transmission.pdu);
  const Bytes frame = bus_.transmit(transmission, now);
  return Outgoing{frame, device.wire,
                  is_write ? std::max(bus_.reply_due(), now + time_to_acknowledge) : never};
}

void Line::sent(Time at) {
  if (bus_.mute_transactions() == 0) mute_since_ = at;
  sender_.sent(at);
  bus_.sent(at);
}

void Line::not_sent(Time now) {
  sender_.not_sent(bus_.not_sent(), now);
  next_chance_ = {now, false};
}

Line::Wake Line::wake_at() const {
  const Time deadline = std::min(
      {bus_.deadline(), overhearing_.deadline(), queue_.next_deadline(), devices_.next_report()});
  return next_chance_.at <= deadline ? next_chance_ : Wake{deadline, false};
}

void Line::transmission_ended(const Ending& ending, Time now) {
  if (ending.device_heard) {
    mute_reopenings_ = 0;
    has_heard_device_ = true;
    closing_habit_.answered(now);
  }
  // Without ids, only a new connection keeps a late reply from the next request.
  is_connection_spent_ |=
      settings().transaction_ids == TransactionIds::ignored && !is_answer(ending.result.outcome);
  sender_.finish(ending, now);
  if (stopping_) queue_.refuse_all(Outcome::port_down, now);
}

std::optional<Line::Reopening> Line::take_reopen_request(Time now) {
  if (port_ != PortState::up || bus_.is_transacting()) return std::nullopt;
  if (bus_.is_broken()) return Reopening{"what it sent is not Modbus TCP, or broke off"};
  if (is_connection_spent_) return Reopening{};
  if (bus_.mute_transactions() < mute_after) return std::nullopt;
  if (now - mute_since_ < mute_for(settings(), mute_reopenings_)) return std::nullopt;
  ++mute_reopenings_;
  return Reopening{"not one byte has come from any device, so it may have gone mute"};
}

void Line::reconfigure(LineContext context) {
  context_ = std::move(context);
  // The observer may be a new one, which knows nothing yet.
  if (port_ != PortState::opening)
    context_.observer->port_changed(port_ == PortState::up, port_problem_);
  context_.observer->echo_changed(echo());
  context_.observer->queue_changed(queue_.waiting());
  devices_.settings_changed();
  probes_.clear();
}

PortDevices Line::exchange_devices(PortDevices other) {
  closing_habit_ = {};
  probes_.clear();
  return devices_.exchange_devices(std::move(other));
}

Time Line::stops_at() const {
  if (!stopping_ || is_transacting()) return never;
  const bool may_bring_replies = port_ != PortState::down && settings().framing != Framing::mbap;
  return may_bring_replies ? devices_.windows_end_at() : long_ago;
}

void Line::stop(Time now) {
  stopping_ = true;
  queue_.refuse_all(Outcome::port_down, now);
}

}  // namespace rtugate
