#include "gateway/ports/far_socket.hpp"

#include <fmt/core.h>
#include <linux/sockios.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <algorithm>

namespace rtugate {

FarSocket::~FarSocket() {
  // After an ordinary close, the kernel would go on trying for minutes.
  const linger reset{.l_onoff = 1, .l_linger = 0};
  if (undelivered() > 0) ::setsockopt(socket_.get(), SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
}

Channel::Sending FarSocket::send(Bytes frame) {
  if (!urgent_.empty()) forget_delivered();
  const Time at = Clock::now();
  const ssize_t size = ::send(socket_.get(), frame.data(), frame.size(), MSG_NOSIGNAL);
  sent_ += std::max<ssize_t>(size, 0);
  if (size == std::ssize(frame)) return {at};
  // On a stream, a failed write tells nothing that a close a moment later would not.
  return {has_datagrams_ ? std::nullopt : std::optional(at), cannot_send()};
}

Problem FarSocket::cannot_send() const {
  return {fmt::format("cannot send to {}: {}", name_, error_text())};
}

Expected<Bytes> FarSocket::receive() {
  if (const auto bytes = read_from(socket_.get())) return *bytes;
  if (!has_datagrams_) return Problem{name_ + " has closed the connection"};
  if (errno == 0) return Bytes{};  // an empty datagram
  return Problem{fmt::format("a request did not reach {}: {}", name_, error_text())};
}

void FarSocket::deliver_by(Time time) {
  if (time == never || has_datagrams_) return;
  // What stands before it is delivered before it.
  while (!urgent_.empty() && urgent_.back().deliver_by >= time) urgent_.pop_back();
  urgent_.push_back({sent_, time});
}

void FarSocket::advance(Time now) {
  if (now >= next_deadline()) forget_delivered();
}

void FarSocket::forget_delivered() {
  const std::uint64_t delivered = sent_ - std::min(sent_, undelivered());
  while (!urgent_.empty() && urgent_.front().ends_at <= delivered) urgent_.pop_front();
}

std::uint64_t FarSocket::undelivered() const {
  int bytes = 0;
  return ::ioctl(socket_.get(), SIOCOUTQ, &bytes) == 0 ? bytes : 0;
}

std::optional<Problem> FarSocket::move_to_new_port() {
  sockaddr_storage peer{};
  socklen_t size = sizeof peer;
  auto* address = reinterpret_cast<sockaddr*>(&peer);
  if (::getpeername(socket_.get(), address, &size) != 0) return cannot_send();
  // The old one is still open, so that the new one cannot get its port.
  Descriptor next(::socket(peer.ss_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!next || ::connect(next.get(), address, size) != 0) return cannot_send();
  socket_ = std::move(next);
  return std::nullopt;
}

}  // namespace rtugate
