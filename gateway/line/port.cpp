#include "gateway/line/port.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "common/base/log.hpp"

namespace rtugate {
namespace {

constexpr Duration serial_retry_delay = 250ms;
constexpr Duration first_tcp_retry_delay = 50ms;
constexpr Duration last_tcp_retry_delay = 2s;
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

void Port::renew(std::string_view reason) {
  const LineSettings& settings = line_.settings();
  if (settings.tcp && !was_real_connection()) {
    fail({fmt::format("{}: {}", settings.port_name(), reason)});
    return;
  }
  log::warning("line {}: reopening {}: {}", settings.name, settings.port_name(), reason);
  // To forget an echo is never safe, and to forget its absence always is.
  reopen(line_.echo() == Echo::yes);
}

void Port::close() {
  open_at_ = never;
  dialer_.reset();
  device_.reset();
  socket_ = Descriptor();
}

void Port::advance(Time now) {
  if (now >= open_at_) open();
  auto socket = dialer_ ? dialer_->advance(now) : std::nullopt;
  if (!socket) return;
  if (!*socket) return fail(socket->problem());
  dialer_.reset();
  socket_ = std::move(**socket);
  opened(line_.settings().port_name());
}

Watch Port::watch() const {
  return dialer_ ? dialer_->watch() : Watch{descriptor(), POLLIN, open_at_};
}

void Port::open() {
  const LineSettings& settings = line_.settings();
  open_at_ = never;
  if (settings.tcp) {
    dialer_.emplace(*settings.tcp, settings.connect_timeout);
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
  has_received_ = false;
  line_.port_opened(opened_at_, std::exchange(same_adapter_, false));
}

Time Port::read() {
  const Time before = Clock::now();
  if (descriptor() < 0) return before;
  const ssize_t size = ::read(descriptor(), buffer_.data(), buffer_.size());
  if (size < 0 && (errno == EAGAIN || errno == EINTR)) return before;
  if (size <= 0) {
    lost(size == 0 ? 0 : errno);
    return Clock::now();
  }
  // Stamped after the read, so that the gap that counts from it can only come out longer.
  const Time after = Clock::now();
  has_received_ = true;
  line_.received(Bytes(buffer_).first(size), after);
  return after;
}

void Port::write(const Line::Outgoing& outgoing) {
  device_ ? write_to_device(outgoing) : write_to_socket(outgoing.frame);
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

void Port::write_to_socket(Bytes frame) {
  const Time at = Clock::now();
  const ssize_t written = ::write(socket_.get(), frame.data(), frame.size());
  const int error = written < 0 ? errno : ENOBUFS;
  line_.sent(at);  // a failed write tells nothing that a close a moment later would not
  if (written < std::ssize(frame)) lost(error);
}

/// A far end that is busy hangs up at once, or sends a message that is not Modbus and then does.
bool Port::was_real_connection() const {
  return line_.has_heard_device() || Clock::now() - opened_at_ >= (has_received_ ? 5000ms : 100ms);
}

void Port::lost(int error) {
  const LineSettings& settings = line_.settings();
  if (!settings.tcp) {
    fail({fmt::format("lost {}: {}", settings.serial,
                      error == 0 ? "it was unplugged" : error_text(error))});
  } else if (!was_real_connection()) {
    fail({fmt::format("{} hangs up at once; it may be serving another client",
                      settings.port_name())});
  } else {
    // Many close idle connections, so this is routine unless the next ones fail.
    failures_in_a_row_ = 0;
    spare_attempts_ = spare_attempts;
    close();
    line_.port_reopening(Clock::now());
    open_after(std::max(Duration{}, opened_at_ + 10ms - Clock::now()));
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
  open_after(next_retry_delay());
}

Duration Port::next_retry_delay() {
  if (!line_.settings().tcp) return serial_retry_delay;
  const Duration delay = first_tcp_retry_delay * (1 << failures_in_a_row_);
  if (delay >= last_tcp_retry_delay) return last_tcp_retry_delay;
  ++failures_in_a_row_;
  return delay;
}

}  // namespace rtugate
