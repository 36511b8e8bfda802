#include "gateway/commissioning/link.hpp"

#include <fmt/core.h>
#include <poll.h>

#include <thread>

#include "gateway/ports/dialer.hpp"
#include "gateway/ports/far_socket.hpp"

namespace rtugate {
namespace {

class SerialLink : public Link {
 public:
  explicit SerialLink(std::unique_ptr<SerialDevice> device) : device_(std::move(device)) {}

  std::optional<Problem> set_direction(const DirectionSettings& direction) override {
    return device_->set_direction(direction);
  }
  std::optional<Problem> set_wire(const Wire& wire) override { return device_->set_wire(wire); }
  SerialDevice::Sending send(Bytes frame) override { return device_->send(frame); }

  Expected<Bytes> receive(Duration wait) override {
    const ssize_t size = read_from(device_->descriptor(), wait);
    if (size > 0 || (size < 0 && errno == EAGAIN)) return bytes_read(size);
    return Problem{fmt::format("lost {}: it was unplugged", device_->description())};
  }

 private:
  std::unique_ptr<SerialDevice> device_;
};

class FarLink : public Link {
 public:
  explicit FarLink(LineSettings line) : line_(std::move(line)) {}

  bool is_connected() const override { return socket_.has_value(); }

  /// A far end that has just closed may need a moment before it takes the next connection.
  std::optional<Problem> connect() override {
    auto problem = dial();
    for (Duration pause = 50ms; problem && has_connected_ && pause < 1s; pause *= 2) {
      std::this_thread::sleep_for(pause);
      problem = dial();
    }
    has_connected_ |= !problem;
    return problem;
  }

  void hang_up() override { socket_.reset(); }

  SerialDevice::Sending send(Bytes frame) override {
    const Time at = Clock::now();
    if (socket_->send(frame, never) == std::ssize(frame)) return {at};
    if (line_.is_udp) return {std::nullopt, undelivered()};
    hang_up();
    return {at};
  }

  Expected<Bytes> receive(Duration wait) override {
    const ssize_t size = read_from(socket_ ? socket_->descriptor() : -1, wait);
    const bool has_failed = size < 0 && errno != EAGAIN;
    if (line_.is_udp && has_failed) return undelivered();
    if (!line_.is_udp && (has_failed || size == 0)) hang_up();
    return bytes_read(size);
  }

 private:
  std::optional<Problem> dial() {
    Dialer dialer(*line_.far_end, line_.is_udp ? SOCK_DGRAM : SOCK_STREAM, line_.connect_timeout);
    auto socket = dialer.advance(Clock::now());
    for (Doorbell bell; !socket; socket = dialer.advance(Clock::now())) bell.sleep(dialer.watch());
    if (!*socket) return socket->problem();
    socket_.emplace(std::move(**socket));
    return std::nullopt;
  }

  Problem undelivered() const {
    const std::string reason = error_text();
    return {fmt::format("a request did not reach {}: {}", line_.port_name(), reason)};
  }

  LineSettings line_;
  std::optional<FarSocket> socket_;
  bool has_connected_ = false;
};

}  // namespace

Expected<std::unique_ptr<Link>> Link::open(const LineSettings& line) {
  if (line.far_end) {
    std::unique_ptr<Link> link = std::make_unique<FarLink>(line);
    if (auto problem = link->connect()) return *problem;
    return link;
  }
  auto device = SerialDevice::open(line.serial, line.framing);
  if (!device) return device.problem();
  (*device)->warn_if_console();
  return std::unique_ptr<Link>(std::make_unique<SerialLink>(std::move(*device)));
}

ssize_t Link::read_from(int descriptor, Duration wait) {
  pollfd port{descriptor, POLLIN, 0};
  const bool is_ready = ::poll(&port, 1, static_cast<int>((wait + 999us) / 1ms)) > 0;
  const ssize_t size = is_ready ? ::read(descriptor, buffer_.data(), buffer_.size()) : -1;
  if (size < 0 && (!is_ready || errno == EINTR)) errno = EAGAIN;
  return size;
}

}  // namespace rtugate
