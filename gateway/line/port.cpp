#include "gateway/line/port.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "common/base/log.hpp"
#include "gateway/ports/serial_device.hpp"

namespace rtugate {
namespace {

constexpr Duration first_far_retry_delay = 50ms;
constexpr Duration last_far_retry_delay = 2s;
constexpr Duration between_connections = 10ms;
constexpr Duration held_by_driver = 50ms;
/// A device that has closed an idle connection may need a moment before it takes the next.
constexpr int attempts_after_hang_up = 3;

}  // namespace

void Port::reopen(bool same_adapter) {
  close();
  line_.port_reopening(Clock::now());
  same_adapter_ = same_adapter;
  failures_in_a_row_ = attempts_left_ = 0;
  announce_opening_ = true;
  open_after({});
}

void Port::renew(std::string_view trouble) {
  if (trouble.empty()) return reconnect();
  const LineSettings& settings = line_.settings();
  if (settings.transport.is_remote() && !was_real_connection()) {
    fail({fmt::format("{}: {}", settings.transport.name(), trouble)});
    return;
  }
  log::warning("line {}: reopening {}: {}", settings.name, settings.transport.name(), trouble);
  reopen(has_echo());
}

/// To forget an echo is never safe, and to forget its absence always is.
bool Port::has_echo() const { return line_.echo() == Echo::yes; }

/// Many far ends close idle connections, so this is routine unless the next ones fail.
void Port::reconnect() {
  failures_in_a_row_ = 0;
  attempts_left_ = attempts_after_hang_up;
  // Nobody changes an adapter within a second of its last reply.
  same_adapter_ = has_echo() || (received_at_ && Clock::now() - *received_at_ < 1s);
  close();
  line_.port_reopening(Clock::now());
  open_after(std::max(Duration{}, opened_at_ + between_connections - Clock::now()));
}

void Port::close() {
  open_at_ = never;
  dialer_.reset();
  thread_.in_driver([this] { channel_.reset(); });
  socket_ = nullptr;
}

void Port::advance(Time now) {
  freezes_.note(now);
  if (socket_ != nullptr) socket_->advance(now);
  if (socket_ != nullptr && socket_->has_stalled(now)) {
    log::warning(
        "line {}: the network to {} has stalled. The connection is dropped, so that a write "
        "cannot arrive late",
        line_.settings().name, line_.settings().transport.name());
    reconnect();
  }
  if (now >= open_at_) open();
  auto socket = dialer_ ? dialer_->advance(now) : std::nullopt;
  if (!socket) return;
  if (!*socket) return fail(socket->problem());
  dialer_.reset();
  socket_ = (*socket)->get();
  opened(std::move(**socket));
}

Watch Port::watch() const {
  if (dialer_) return dialer_->watch();
  if (!channel_) return {.until = open_at_};
  const Time tick = line_.settings().listen_only ? freezes_.next_tick() : never;
  return {channel_->descriptor(), POLLIN,
          std::min(tick, socket_ != nullptr ? socket_->next_deadline() : never)};
}

void Port::open() {
  const LineSettings& settings = line_.settings();
  open_at_ = never;
  if (settings.transport.is_remote()) {
    dialer_.emplace(settings.transport, settings.connect_timeout);
    return;
  }
  auto device = thread_.in_driver([&] { return SerialDevice::open(settings); });
  if (!device) return fail(device.problem());
  opened(std::move(*device));
}

void Port::opened(std::unique_ptr<Channel> channel) {
  channel_ = std::move(channel);
  if (std::exchange(announce_opening_, false)) {
    log::info("line {}: opened {}, {}", line_.settings().name, channel_->description(),
              describe_wire(line_.settings()));
  }
  last_problem_.clear();
  opened_at_ = Clock::now();
  received_at_.reset();
  freezes_ = FreezeWatch(opened_at_);
  line_.port_opened(opened_at_, std::exchange(same_adapter_, false));
}

Time Port::read() {
  const Time before = Clock::now();
  if (!channel_) return before;
  const Expected<Bytes> bytes = thread_.in_driver([this] { return channel_->receive(); });
  if (bytes && bytes->empty()) return before;
  // Stamped after the read, so that the gap that counts from it can only come out longer.
  const Time after = Clock::now();
  if (bytes) {
    received_at_ = after;
    line_.received(*bytes, after);
    if (line_.settings().listen_only) forget_what_has_waited(after);
  } else if (const std::string& message = bytes.problem().message;
             !line_.settings().transport.has_datagrams()) {
    lost(bytes.problem());
  } else if (std::exchange(last_problem_, message) != message) {
    // UDP has no connection to lose. The request meets silence, and the log says why.
    log::warning("line {}: {}", line_.settings().name, message);
  }
  return after;
}

/// Nothing tells how old such bytes are, or whether a full buffer has lost some. So the line hears
/// them, to know which replies are owed, and then carries on as if its port had been closed.
void Port::forget_what_has_waited(Time now) {
  freezes_.note(now);
  if (!freezes_.is_catching_up(now)) return;
  line_.port_reopening(now);
  line_.port_opened(now, true);
}

void Port::write(const Line::Outgoing& outgoing) {
  const LineSettings& settings = line_.settings();
  if (const auto problem = thread_.in_driver([&] { return channel_->set_wire(outgoing.wire); })) {
    log::error("line {}: request refused: {}", settings.name, problem->message);
    return line_.not_sent(Clock::now());
  }
  if (thread_.is_blocked()) return line_.not_sent(Clock::now());  // its master has had an exception
  Channel::Sending sending;
  if (settings.transport.has_datagrams() && !settings.replies_name_their_request())
    sending.problem = socket_->move_to_new_port();
  const Duration expected =
      outgoing.wire.time_of(outgoing.frame.size()) + settings.direction.delays();
  if (!sending.problem)
    sending = thread_.in_driver([&] { return channel_->send(outgoing.frame); }, expected);
  // A frame that the driver has held may have gone out only now. Its gap and timeout count from
  // then.
  if (const Time now = Clock::now(); sending.at && now - *sending.at > expected + held_by_driver)
    sending.at = now;
  if (socket_ != nullptr) socket_->deliver_by(outgoing.deliver_by);
  sending.at ? line_.sent(*sending.at) : line_.not_sent(Clock::now());
  if (sending.problem) lost(*sending.problem);
}

/// A far end that is busy hangs up at once, or sends a message that is not Modbus and then does.
bool Port::was_real_connection() const {
  return line_.has_heard_device() || Clock::now() - opened_at_ >= (received_at_ ? 5000ms : 100ms);
}

void Port::lost(const Problem& problem) {
  const LineSettings& settings = line_.settings();
  if (!settings.transport.has_connections()) return fail(problem);
  // First, since only the close may show that a reply was whole.
  line_.far_end_closed(Clock::now());
  if (was_real_connection()) return reconnect();
  fail({fmt::format("{} hangs up at once; it may be serving another client",
                    settings.transport.name())});
}

void Port::fail(const Problem& problem) {
  close();
  if (attempts_left_ > 0) {
    --attempts_left_;
    line_.port_reopening(Clock::now());
    open_after(back_off(problem));
    return;
  }
  if (std::exchange(last_problem_, problem.message) != problem.message) {
    log::error("line {} is down, and its masters get exception 0x0A until it is back: {}",
               line_.settings().name, problem.message);
  }
  announce_opening_ = true;
  same_adapter_ = false;
  line_.port_down(problem.message, Clock::now());
  open_after(back_off(problem));
}

Duration Port::back_off(const Problem& problem) {
  if (!line_.settings().transport.is_remote()) return SerialDevice::retry_delay(problem);
  const Duration delay = first_far_retry_delay * (1 << failures_in_a_row_);
  if (delay >= last_far_retry_delay) return last_far_retry_delay;
  ++failures_in_a_row_;
  return delay;
}

}  // namespace rtugate
