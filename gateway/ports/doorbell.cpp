#include "gateway/ports/doorbell.hpp"

#include <sys/eventfd.h>

#include <algorithm>
#include <array>

namespace rtugate {

Doorbell::Doorbell() : event_(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
  if (!event_) throw std::system_error(errno, std::generic_category(), "eventfd");
}

void Doorbell::ring() {
  if (!has_rung_.exchange(true)) ::eventfd_write(event_.get(), 1);
}

bool Doorbell::sleep(const Watch& watch) {
  std::array<pollfd, 2> watched{{{event_.get(), POLLIN, 0}, {watch.descriptor, watch.events, 0}}};
  timespec left{};
  if (watch.until != never) {
    const Duration rest = std::max(watch.until - Clock::now(), Duration{});
    left.tv_sec = static_cast<decltype(left.tv_sec)>(rest / 1s);
    left.tv_nsec = static_cast<decltype(left.tv_nsec)>(rest % 1s / 1ns);
  }
  const int ready =
      ::ppoll(watched.data(), watched.size(), watch.until == never ? nullptr : &left, nullptr);
  if (watched[0].revents != 0) {
    eventfd_t rings = 0;
    ::eventfd_read(event_.get(), &rings);
    has_rung_ = false;
  }
  return ready == 0;
}

}  // namespace rtugate
