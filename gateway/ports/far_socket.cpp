#include "gateway/ports/far_socket.hpp"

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

ssize_t FarSocket::send(Bytes frame, Time deliver_by) {
  if (!urgent_.empty()) forget_delivered();
  const ssize_t size = ::send(socket_.get(), frame.data(), frame.size(), MSG_NOSIGNAL);
  if (size <= 0) return size;
  sent_ += size;
  if (deliver_by == never) return size;
  // What stands before it is delivered before it.
  while (!urgent_.empty() && urgent_.back().deliver_by >= deliver_by) urgent_.pop_back();
  urgent_.push_back({sent_, deliver_by});
  return size;
}

bool FarSocket::has_stalled(Time now) {
  if (now >= next_deadline()) forget_delivered();
  return now >= next_deadline();
}

void FarSocket::forget_delivered() {
  const std::uint64_t delivered = sent_ - std::min(sent_, undelivered());
  while (!urgent_.empty() && urgent_.front().ends_at <= delivered) urgent_.pop_front();
}

std::uint64_t FarSocket::undelivered() const {
  int bytes = 0;
  return ::ioctl(socket_.get(), SIOCOUTQ, &bytes) == 0 ? bytes : 0;
}

bool FarSocket::move_to_new_port() {
  sockaddr_storage peer{};
  socklen_t size = sizeof peer;
  auto* address = reinterpret_cast<sockaddr*>(&peer);
  if (::getpeername(socket_.get(), address, &size) != 0) return false;
  // The old one is still open, so that the new one cannot get its port.
  Descriptor next(::socket(peer.ss_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!next || ::connect(next.get(), address, size) != 0) return false;
  socket_ = std::move(next);
  return true;
}

}  // namespace rtugate
