#include "gateway/ports/virtual_port.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/epoll.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <termios.h>

#include <cstdlib>
#include <filesystem>

#include "gateway/ports/terminal.hpp"

namespace rtugate {

Expected<std::unique_ptr<VirtualPort>> VirtualPort::make(const std::string& link) {
  std::unique_ptr<VirtualPort> port(new VirtualPort(link));
  if (!port->open_ends() || !port->watch()) {
    return Problem{fmt::format("cannot make a pseudo-terminal for {}: {}", link, error_text())};
  }
  if (auto problem = port->place_link()) return *problem;
  return port;
}

std::optional<Problem> VirtualPort::check_place(const std::string& link) {
  struct stat node{};
  if (::lstat(link.c_str(), &node) != 0 || S_ISLNK(node.st_mode)) return std::nullopt;
  return Problem{fmt::format(
      R"({} exists, and "pty" replaces only a symbolic link; remove it, or name another path)",
      link)};
}

VirtualPort::~VirtualPort() {
  std::error_code ignored;
  if (std::filesystem::read_symlink(link_, ignored) == terminal_path_) ::unlink(link_.c_str());
}

bool VirtualPort::open_ends() {
  constexpr int flags = O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC;
  own_end_ = Descriptor(::posix_openpt(flags));
  std::array<char, 64> path{};
  if (!own_end_ || ::unlockpt(own_end_.get()) != 0 ||
      ::ptsname_r(own_end_.get(), path.data(), path.size()) != 0) {
    return false;
  }
  terminal_path_ = path.data();
  programs_end_ = Descriptor(::open(path.data(), flags));
  const int end = programs_end_.get();
  return programs_end_ && !make_raw(end, {}) &&
         ::fchown(end, static_cast<uid_t>(-1), ::getegid()) == 0 && ::fchmod(end, 0660) == 0;
}

bool VirtualPort::watch() {
  visits_ = Descriptor(::inotify_init1(IN_NONBLOCK | IN_CLOEXEC));
  if (!visits_ ||
      ::inotify_add_watch(visits_.get(), terminal_path_.c_str(), IN_MODIFY | IN_CLOSE_WRITE) < 0) {
    return false;
  }
  events_ = Descriptor(::epoll_create1(EPOLL_CLOEXEC));
  epoll_event readable{EPOLLIN, {}};
  return events_ && ::epoll_ctl(events_.get(), EPOLL_CTL_ADD, own_end_.get(), &readable) == 0 &&
         ::epoll_ctl(events_.get(), EPOLL_CTL_ADD, visits_.get(), &readable) == 0;
}

std::optional<Problem> VirtualPort::place_link() const {
  if (auto problem = check_place(link_)) return problem;
  ::unlink(link_.c_str());
  if (::symlink(terminal_path_.c_str(), link_.c_str()) == 0) return std::nullopt;
  return Problem{fmt::format(
      "cannot make the link {}: {}; name a path in a folder that this user may write to, such as "
      "/run/rtugate under the service",
      link_, error_text())};
}

std::string VirtualPort::description() const {
  return fmt::format("{} ({})", link_, terminal_path_);
}

Channel::Sending VirtualPort::send(Bytes frame) {
  stop_echo(programs_end_.get());  // or an acknowledgement would come back as a new write
  const Time at = Clock::now();
  // There is always room, since each request discards what has not been read.
  if (::write(own_end_.get(), frame.data(), frame.size()) == std::ssize(frame)) return {at};
  return {at, Problem{fmt::format("lost {}: {}", link_, error_text())}};
}

Expected<Bytes> VirtualPort::receive() {
  received_.clear();
  visit_ = Visit::goes_on;
  has_written_ = false;
  // A program writes before it closes, so its last bytes may come between the first two.
  bool is_sound = read_more();
  follow_visits();
  if (is_sound && visit_ == Visit::is_over) {
    is_sound = read_more();
    follow_visits();
  }
  if (!is_sound) return Problem{fmt::format("lost {}: it was hung up", link_)};
  if (!received_.empty() || visit_ != Visit::goes_on) ::tcflush(programs_end_.get(), TCIFLUSH);
  return Bytes(received_);
}

bool VirtualPort::read_more() {
  const auto bytes = read_from(own_end_.get());
  if (bytes) received_.insert(received_.end(), bytes->begin(), bytes->end());
  return bytes.has_value();
}

void VirtualPort::follow_visits() {
  constexpr int at_once = 64;
  inotify_event event{};
  for (int count = 0; count < at_once && ::read(visits_.get(), &event, sizeof event) > 0; ++count) {
    if ((event.mask & IN_CLOSE_WRITE) != 0) {
      visit_ = has_written_ ? Visit::is_over : Visit::is_new;
      // A program's claim to the port would otherwise outlive it, since this end stays open.
      ::ioctl(programs_end_.get(), TIOCNXCL);
    } else {
      has_written_ = true;
      if (visit_ == Visit::is_over) visit_ = Visit::is_new;
    }
  }
}

}  // namespace rtugate
