#include "gateway/threads/waker.hpp"

#include <sys/eventfd.h>
#include <sys/timerfd.h>

#include <algorithm>
#include <array>
#include <utility>

namespace rtugate {

Waker::Waker()
    : event_(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)),
      alarm_(::timerfd_create(Clock::id, TFD_CLOEXEC)) {
  if (!event_ || !alarm_)
    throw std::system_error(errno, std::generic_category(), "no descriptor for a port's thread");
}

void Waker::wake() {
  if (!is_woken_.exchange(true)) ::eventfd_write(event_.get(), 1);
}

void Waker::set_alarm(Time at) {
  if (std::exchange(alarm_at_, at) == at) return;
  itimerspec setting{};  // zero turns it off
  if (at != never) {
    const Duration since_boot = std::max(at.time_since_epoch(), Duration{1});
    setting.it_value.tv_sec = static_cast<decltype(timespec::tv_sec)>(since_boot / 1s);
    setting.it_value.tv_nsec = static_cast<decltype(timespec::tv_nsec)>(since_boot % 1s / 1ns);
  }
  ::timerfd_settime(alarm_.get(), TFD_TIMER_ABSTIME, &setting, nullptr);
}

bool Waker::sleep(const Watch& watch) {
  set_alarm(watch.until);
  // The alarm is first, so that the others are found silent no earlier than its time.
  std::array<pollfd, 3> watched{
      {{alarm_.get(), POLLIN, 0}, {event_.get(), POLLIN, 0}, {watch.descriptor, watch.events, 0}}};
  const int ready = ::poll(watched.data(), watched.size(), -1);
  if (watched[1].revents != 0) {
    eventfd_t wakes = 0;
    ::eventfd_read(event_.get(), &wakes);
    is_woken_ = false;
  }
  return ready == 1 && watched[0].revents != 0;
}

}  // namespace rtugate
