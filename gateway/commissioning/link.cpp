#include "gateway/commissioning/link.hpp"

#include <thread>

#include "gateway/ports/dialer.hpp"
#include "gateway/ports/serial_device.hpp"

namespace rtugate {

Expected<std::unique_ptr<Link>> Link::open(const LineSettings& line) {
  auto link = std::make_unique<Link>(line);
  if (line.transport.is_remote()) {
    if (auto problem = link->dial()) return *problem;
    return link;
  }
  auto device = SerialDevice::open(line.transport.path, line.framing);
  if (!device) return device.problem();
  (*device)->warn_if_console();
  link->channel_ = std::move(*device);
  return link;
}

std::optional<Problem> Link::set_direction(const DirectionSettings& direction) {
  return channel_ ? channel_->set_direction(direction) : std::nullopt;
}

std::optional<Problem> Link::set_wire(const Wire& wire) {
  return channel_ ? channel_->set_wire(wire) : std::nullopt;
}

/// A far end that has just closed may need a moment before it takes the next connection.
std::optional<Problem> Link::connect() {
  auto problem = dial();
  for (Duration pause = 50ms; problem && pause < 1s; pause *= 2) {
    std::this_thread::sleep_for(pause);
    problem = dial();
  }
  return problem;
}

std::optional<Problem> Link::dial() {
  Dialer dialer(line_.transport, line_.connect_timeout);
  auto socket = dialer.advance(Clock::now());
  for (; !socket; socket = dialer.advance(Clock::now())) waker_.sleep(dialer.watch());
  if (!*socket) return socket->problem();
  channel_ = std::move(**socket);
  return std::nullopt;
}

void Link::hang_up() {
  if (line_.transport.is_remote()) channel_.reset();
}

Channel::Sending Link::send(Bytes frame) {
  Channel::Sending sending = channel_->send(frame);
  if (!sending.problem || !line_.transport.has_connections()) return sending;
  hang_up();
  return {sending.at};
}

Expected<Bytes> Link::receive(Duration wait) {
  waker_.sleep({channel_ ? channel_->descriptor() : -1, POLLIN, Clock::now() + wait});
  if (!channel_) return Bytes{};
  Expected<Bytes> bytes = channel_->receive();
  if (bytes || !line_.transport.has_connections()) return bytes;
  hang_up();
  return Bytes{};
}

}  // namespace rtugate
