#include "common/simulator/live_bus.hpp"

#include <asm/termbits.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/socket.h>

#include <array>
#include <cstdlib>

#include "common/base/socket_options.hpp"

namespace rtugate::sim {
namespace {

int checked(int result, const char* what) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), what);
  return result;
}

}  // namespace

LiveBus::LiveBus(Bus bus)
    : bus_(std::move(bus)),
      wake_(checked(::eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC), "eventfd")),
      thread_([this] { run(); }) {}

LiveBus::~LiveBus() {
  change([this](Bus&) { stopping_ = true; });
  thread_.join();
}

std::string LiveBus::plug() {
  std::array<char, 64> path{};
  change([&](Bus&) {
    constexpr int flags = O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC;
    stream_ = Descriptor(checked(::posix_openpt(flags), "cannot make a pseudo-terminal"));
    checked(::unlockpt(stream_.get()), "unlockpt");
    ::ptsname_r(stream_.get(), path.data(), path.size());
    terminal_ = Descriptor(checked(::open(path.data(), flags), "cannot open a pseudo-terminal"));
    termios2 raw{.c_cflag = B38400 | CS8 | CREAD};
    checked(::ioctl(terminal_.get(), TCSETS2, &raw), "cannot set a pseudo-terminal up");
  });
  return path.data();
}

void LiveBus::listen(std::uint16_t port) {
  change([&](Bus&) {
    listener_ = Descriptor(checked(::socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0), "socket"));
    set_socket_option(listener_.get(), SOL_SOCKET, SO_REUSEADDR, 1);
    const sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
    checked(::bind(listener_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address),
            "bind");
    checked(::listen(listener_.get(), 8), "listen");
  });
}

void LiveBus::change(const std::function<void(Bus&)>& action) {
  const std::lock_guard lock(mutex_);
  action(bus_);
  wake();
}

void LiveBus::wake() const { ::eventfd_write(wake_.get(), 1); }

void LiveBus::run() {
  ::prctl(PR_SET_TIMERSLACK, 1);
  std::unique_lock lock(mutex_);
  while (!stopping_) {
    const Time next = stream_ ? bus_.next_delivery() : never;
    const Duration wait = std::clamp<Duration>(next - Clock::now(), {}, 1h);
    const timespec timeout{static_cast<time_t>(wait / 1s), static_cast<long>(wait % 1s / 1ns)};
    std::array<pollfd, 3> watched{
        {{stream_.get(), POLLIN}, {listener_.get(), POLLIN}, {wake_.get(), POLLIN}}};
    lock.unlock();
    ::ppoll(watched.data(), watched.size(), &timeout, nullptr);
    const Time now = Clock::now();
    lock.lock();

    if (eventfd_t count = 0; watched[2].revents != 0) ::eventfd_read(wake_.get(), &count);
    if (watched[0].revents != 0 && stream_) take_bytes(now);
    if (watched[1].revents != 0 && listener_) take_connection();
    if (!stream_) continue;
    if (const Data due = bus_.deliver(Clock::now()); !due.empty()) {
      // What finds no room is lost, as it is on a port that nobody reads.
      [[maybe_unused]] const ssize_t written =
          terminal_ ? ::write(stream_.get(), due.data(), due.size())
                    : ::send(stream_.get(), due.data(), due.size(), MSG_NOSIGNAL);
      if (bus_.settings.closes_after_reply && bus_.next_delivery() == never) stream_ = Descriptor();
    }
  }
}

void LiveBus::take_connection() {
  Descriptor connection(::accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK));
  if (stream_ || !connection) return;
  set_socket_option(connection.get(), IPPROTO_TCP, TCP_NODELAY, 1);
  stream_ = std::move(connection);
}

void LiveBus::take_bytes(Time now) {
  std::array<std::uint8_t, 1024> buffer{};
  const ssize_t size = ::read(stream_.get(), buffer.data(), buffer.size());
  if (size == 0 || (size < 0 && errno != EAGAIN)) stream_ = Descriptor();
  if (size <= 0) return;
  termios2 port{.c_ospeed = static_cast<speed_t>(bus_.settings.wire.baud)};
  if (terminal_) ::ioctl(terminal_.get(), TCGETS2, &port);
  bus_.write(Bytes(buffer).first(static_cast<std::size_t>(size)), now,
             static_cast<int>(port.c_ospeed));
}

}  // namespace rtugate::sim
