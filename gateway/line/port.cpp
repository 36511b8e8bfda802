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

Port::Port(asio::io_context& io, Line& line, std::function<void()> wake)
    : io_(io), line_(line), wake_(std::move(wake)) {}

Port::~Port() {
  if (device_) stream_.release();
}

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
  ++generation_;
  retry_timer_.cancel();
  dialer_.reset();
  if (device_) stream_.release();
  device_.reset();
  std::error_code ignored;
  stream_.close(ignored);
}

void Port::open_after(Duration delay) {
  retry_timer_.expires_after(delay);
  retry_timer_.async_wait([this, generation = generation_](std::error_code cancelled) {
    if (cancelled || generation != generation_) return;
    open();
    wake_();
  });
}

void Port::open() {
  const LineSettings& settings = line_.settings();
  if (settings.tcp) {
    dialer_.emplace(io_, *settings.tcp, settings.connect_timeout, [this](Expected<int> socket) {
      socket ? opened(*socket, line_.settings().port_name()) : fail(socket.problem());
      wake_();
    });
    return;
  }
  auto device = SerialDevice::open(settings.serial, settings.defaults.wire, settings.direction);
  if (!device) {
    fail(device.problem());
    return;
  }
  device_ = std::move(*device);
  opened(device_->descriptor(), device_->description());
}

void Port::opened(int descriptor, const std::string& description) {
  std::error_code error;
  stream_.assign(descriptor, error);
  if (!error) stream_.non_blocking(true, error);
  if (error) {
    fail({fmt::format("cannot use {}: {}", line_.settings().port_name(), error.message())});
    return;
  }
  if (std::exchange(announce_opening_, false)) {
    log::info("line {}: opened {}, {}", line_.settings().name, description,
              wire_of(line_.settings()));
  }
  last_problem_.clear();
  opened_at_ = Clock::now();
  has_received_ = false;
  line_.port_opened(opened_at_, std::exchange(same_adapter_, false));
  watch();
}

void Port::watch() {
  stream_.async_wait(asio::posix::descriptor_base::wait_read,
                     [this, generation = generation_](std::error_code) {
                       if (generation != generation_) return;
                       wake_();
                       if (generation == generation_) watch();
                     });
}

Time Port::read() {
  const Time before = Clock::now();
  if (!stream_.is_open()) return before;
  std::error_code error;
  const std::size_t size = stream_.read_some(asio::buffer(buffer_), error);
  if (error == asio::error::would_block || error == asio::error::interrupted) return before;
  if (error) {
    lost(error);
    return Clock::now();
  }
  // Stamped after the read, so that the gap that counts from it can only come out longer.
  const Time after = Clock::now();
  has_received_ = true;
  line_.received({buffer_.data(), size}, after);
  return after;
}

void Port::write(const Line::Outgoing& outgoing) {
  if (const auto problem = device_ ? device_->set_wire(outgoing.wire) : std::nullopt) {
    log::error("line {}: request refused: {}", line_.settings().name, problem->message);
    line_.not_sent(Clock::now());
    return;
  }
  if (const auto problem = device_ ? device_->transceiver().begin_sending() : std::nullopt) {
    line_.not_sent(Clock::now());
    fail(*problem);
    return;
  }
  const std::size_t size = outgoing.frame.size();
  std::error_code error;
  const Time at = Clock::now();
  const std::size_t written = stream_.write_some(asio::buffer(outgoing.frame.data(), size), error);
  const auto problem = device_
                           ? device_->transceiver().end_sending(at + outgoing.wire.time_of(written))
                           : std::nullopt;
  // Over TCP a failed write tells nothing that a close a moment later would not.
  written == 0 && device_ ? line_.not_sent(Clock::now()) : line_.sent(at);
  // The driver has room for many frames, so one that takes less than this has stopped sending.
  if (written < size) {
    lost(error ? error : asio::error::no_buffer_space);
  } else if (problem) {
    fail(*problem);
  }
}

/// A far end that is busy hangs up at once, or sends a message that is not Modbus and then does.
bool Port::was_real_connection() const {
  return line_.has_heard_device() || Clock::now() - opened_at_ >= (has_received_ ? 5000ms : 100ms);
}

void Port::lost(std::error_code error) {
  const LineSettings& settings = line_.settings();
  if (!settings.tcp) {
    fail({fmt::format("lost {}: {}", settings.serial,
                      error == asio::error::eof ? "it was unplugged" : error.message())});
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
