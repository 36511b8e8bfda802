#include "gateway/line/port.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "common/base/log.hpp"

namespace rtugate {
namespace {

constexpr Duration serial_retry_delay = 250ms;
constexpr Duration costly_retry_delay = 10s;
constexpr Duration first_far_retry_delay = 50ms;
constexpr Duration last_far_retry_delay = 2s;
constexpr Duration between_connections = 10ms;
/// A device that has closed an idle connection may need a moment before it takes the next.
constexpr int spare_attempts = 3;

std::string wire_of(const LineSettings& settings) {
  if (settings.framing == Framing::mbap) return "Modbus TCP";
  return fmt::format("{} {}", settings.framing == Framing::rtu ? "RTU" : "ASCII",
                     to_string(settings.defaults.wire));
}

}  // namespace

void Port::reopen(bool same_adapter) {
  close();
  line_.port_reopening(Clock::now());
  same_adapter_ = same_adapter;
  failures_in_a_row_ = spare_attempts_ = 0;
  announce_opening_ = true;
  open_after({});
}

void Port::renew(std::string_view trouble) {
  if (trouble.empty()) return reconnect();
  const LineSettings& settings = line_.settings();
  if (settings.far_end && !was_real_connection()) {
    fail({fmt::format("{}: {}", settings.port_name(), trouble)});
    return;
  }
  log::warning("line {}: reopening {}: {}", settings.name, settings.port_name(), trouble);
  reopen(has_echo());
}

/// To forget an echo is never safe, and to forget its absence always is.
bool Port::has_echo() const { return line_.echo() == Echo::yes; }

/// Many far ends close idle connections, so this is routine unless the next ones fail.
void Port::reconnect() {
  failures_in_a_row_ = 0;
  spare_attempts_ = spare_attempts;
  // Nobody changes an adapter within a second of its last reply.
  same_adapter_ = has_echo() || (received_at_ && Clock::now() - *received_at_ < 1s);
  close();
  line_.port_reopening(Clock::now());
  open_after(std::max(Duration{}, opened_at_ + between_connections - Clock::now()));
}

void Port::close() {
  open_at_ = never;
  dialer_.reset();
  device_.reset();
  socket_.reset();
}

void Port::advance(Time now) {
  if (socket_ && socket_->has_stalled(now)) {
    log::warning(
        "line {}: the network to {} has stalled. The connection is dropped, so that a write "
        "cannot arrive late",
        line_.settings().name, line_.settings().port_name());
    reconnect();
  }
  if (now >= open_at_) open();
  auto socket = dialer_ ? dialer_->advance(now) : std::nullopt;
  if (!socket) return;
  if (!*socket) return fail(socket->problem());
  dialer_.reset();
  socket_.emplace(std::move(**socket));
  opened(line_.settings().port_name());
}

Watch Port::watch() const {
  if (dialer_) return dialer_->watch();
  return {descriptor(), POLLIN, socket_ ? socket_->next_deadline() : open_at_};
}

int Port::descriptor() const {
  if (device_) return device_->descriptor();
  return socket_ ? socket_->descriptor() : -1;
}

void Port::open() {
  const LineSettings& settings = line_.settings();
  open_at_ = never;
  if (settings.far_end) {
    dialer_.emplace(*settings.far_end, settings.is_udp ? SOCK_DGRAM : SOCK_STREAM,
                    settings.connect_timeout);
    return;
  }
  auto device = SerialDevice::open(settings);
  if (!device) return fail(device.problem());
  device_ = std::move(*device);
  opened(device_->description());
}

void Port::opened(const std::string& description) {
  if (std::exchange(announce_opening_, false)) {
    log::info("line {}: opened {}, {}", line_.settings().name, description,
              wire_of(line_.settings()));
  }
  last_problem_.clear();
  opened_at_ = Clock::now();
  received_at_.reset();
  line_.port_opened(opened_at_, std::exchange(same_adapter_, false));
}

Time Port::read() {
  const Time before = Clock::now();
  if (descriptor() < 0) return before;
  const ssize_t size = ::read(descriptor(), buffer_.data(), buffer_.size());
  if (size < 0 && (errno == EAGAIN || errno == EINTR)) return before;
  if (size <= 0) {
    const int error = size == 0 ? 0 : errno;
    line_.settings().is_udp ? note_undelivered(error) : lost(error);
    return Clock::now();
  }
  // Stamped after the read, so that the gap that counts from it can only come out longer.
  const Time after = Clock::now();
  received_at_ = after;
  line_.received(Bytes(buffer_).first(size), after);
  return after;
}

void Port::write(const Line::Outgoing& outgoing) {
  if (device_) return write_to_device(outgoing);
  line_.settings().is_udp ? send_datagram(outgoing) : write_to_stream(outgoing);
}

void Port::write_to_stream(const Line::Outgoing& outgoing) {
  const Time at = Clock::now();
  const ssize_t written = socket_->send(outgoing.frame, outgoing.deliver_by);
  const int error = written < 0 ? errno : ENOBUFS;
  line_.sent(at);  // a failed write tells nothing that a close a moment later would not
  if (written < std::ssize(outgoing.frame)) lost(error);
}

void Port::send_datagram(const Line::Outgoing& outgoing) {
  const LineSettings& settings = line_.settings();
  const bool has_port = settings.replies_name_their_request() || socket_->move_to_new_port();
  const Time at = Clock::now();
  if (has_port && socket_->send(outgoing.frame, never) >= 0) return line_.sent(at);
  const std::string reason = error_text();
  line_.not_sent(Clock::now());
  fail({fmt::format("cannot send to {}: {}", settings.port_name(), reason)});
}

/// UDP has no connection to lose. The request meets silence, and the log says why.
void Port::note_undelivered(int error) {
  if (error == 0 || std::exchange(last_problem_, error_text(error)) == error_text(error)) return;
  log::warning("line {}: a request did not reach {}: {}", line_.settings().name,
               line_.settings().port_name(), last_problem_);
}

void Port::write_to_device(const Line::Outgoing& outgoing) {
  if (const auto problem = device_->set_wire(outgoing.wire)) {
    log::error("line {}: request refused: {}", line_.settings().name, problem->message);
    line_.not_sent(Clock::now());
    return;
  }
  const SerialDevice::Sending sending = device_->send(outgoing.frame);
  sending.at ? line_.sent(*sending.at) : line_.not_sent(Clock::now());
  if (sending.problem) fail(*sending.problem);
}

/// A far end that is busy hangs up at once, or sends a message that is not Modbus and then does.
bool Port::was_real_connection() const {
  return line_.has_heard_device() || Clock::now() - opened_at_ >= (received_at_ ? 5000ms : 100ms);
}

void Port::lost(int error) {
  const LineSettings& settings = line_.settings();
  // First, since only the close may show that a reply was whole.
  if (settings.far_end) line_.far_end_closed(Clock::now());
  if (!settings.far_end) {
    fail({fmt::format("lost {}: {}", settings.serial,
                      error == 0 ? "it was unplugged" : error_text(error))});
  } else if (!was_real_connection()) {
    fail({fmt::format("{} hangs up at once; it may be serving another client",
                      settings.port_name())});
  } else {
    reconnect();
  }
}

void Port::fail(const Problem& problem) {
  close();
  if (spare_attempts_ > 0) {
    --spare_attempts_;
    line_.port_reopening(Clock::now());
    open_after(next_retry_delay());
    return;
  }
  if (std::exchange(last_problem_, problem.message) != problem.message) {
    log::error("line {} is down, and its masters get exception 0x0A until it is back: {}",
               line_.settings().name, problem.message);
  }
  announce_opening_ = true;
  same_adapter_ = false;
  line_.port_down(problem.message, Clock::now());
  open_after(problem.is_costly_to_retry ? costly_retry_delay : next_retry_delay());
}

Duration Port::next_retry_delay() {
  if (!line_.settings().far_end) return serial_retry_delay;
  const Duration delay = first_far_retry_delay * (1 << failures_in_a_row_);
  if (delay >= last_far_retry_delay) return last_far_retry_delay;
  ++failures_in_a_row_;
  return delay;
}

}  // namespace rtugate
