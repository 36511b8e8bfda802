#include "gateway/ports/port_lock.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <filesystem>
#include <map>
#include <mutex>

#include "gateway/ports/permission.hpp"
#include "gateway/ports/port_users.hpp"
#include "gateway/ports/terminal.hpp"

namespace rtugate {
namespace {

Problem in_use_by(const std::optional<std::string>& holder) {
  return {fmt::format("it is in use by {}; stop that, or name another port",
                      holder.value_or("another program"))};
}

Problem denied(const std::string& path, const struct stat& node) {
  if (is_pseudo_terminal(path)) {
    return {
        "permission denied; the program that makes this pseudo-terminal must give it a group of "
        "this user's, and the mode 0660"};
  }
  if (!has_login_prompt(node)) return no_permission(node, "dialout");
  return {fmt::format(
      "permission denied; it is a console with a login prompt. Remove its console= from the "
      "kernel's command line, disable serial-getty@{}, and reboot",
      std::filesystem::path(path).filename().string())};
}

Expected<Descriptor> open_locked(const std::string& path, const struct stat& node) {
  Descriptor port(::open(path.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
  if (!port && errno == EACCES) return denied(path, node);
  if (!port && errno == EBUSY) return in_use_by(process_locking(path));
  if (!port && errno == EPERM) {
    return Problem{
        "a device rule forbids it, such as a container's device_cgroup_rules or a service's "
        "DeviceAllow"};
  }
  if (!port) return Problem{error_text()};
  if (auto problem = lock_port(port.get(), path)) return *problem;
  if (::isatty(port.get()) == 0) return Problem{"it is not a serial port"};
  if (!is_kernel_console(path)) stop_echo(port.get());  // at once, since the bus may be busy
  return port;
}

/// Finds a holder that takes no lock, and that /proc does not show. The kernel forgets a terminal's
/// window size when the last descriptor closes, so a mark in it survives only if there is another.
Expected<Descriptor> reopen_unless_shared(Descriptor first, const std::string& path,
                                          const struct stat& node) {
  constexpr unsigned short mark = 0xFFFF;
  winsize original{};
  ::ioctl(first.get(), TIOCGWINSZ, &original);
  winsize size = original;
  size.ws_xpixel = mark;
  if (::ioctl(first.get(), TIOCSWINSZ, &size) != 0) return first;
  ::close(first.release());

  auto second = open_locked(path, node);
  if (!second || ::ioctl(second->get(), TIOCGWINSZ, &size) != 0 || size.ws_xpixel != mark) {
    return second;
  }
  ::ioctl(second->get(), TIOCSWINSZ, &original);
  // Each opening sets RTS, with which the holder may be switching a transceiver.
  return Problem{
      in_use_by("a program that this user cannot see, such as mbusd (try: sudo rtugate ports)")
          .message,
      true};
}

Expected<Descriptor> open_unless_held(const std::string& path, const struct stat& node) {
  // Just to open a port raises its RTS, so first look for a holder without that.
  const bool is_console = is_kernel_console(path);
  if (const auto holder = process_holding(path)) {
    return in_use_by(*holder + (is_console ? " and is a kernel console" : ""));
  }
  auto port = open_locked(path, node);
  // Whoever has /dev/console open holds the port behind it too.
  if (!port || is_console) return port;
  return reopen_unless_shared(std::move(*port), path, node);
}

/// Null if the port is claimed already. The kernel's locks are each one node's, so they cannot
/// decide between two lines that open one port at once.
PortClaim claim_port(dev_t device) {
  static std::mutex mutex;
  static std::map<dev_t, PortClaim::weak_type> claims;
  const std::lock_guard lock(mutex);
  std::erase_if(claims, [](const auto& entry) { return entry.second.expired(); });
  auto claim = std::make_shared<const dev_t>(device);
  return claims.emplace(device, claim).second ? claim : nullptr;
}

}  // namespace

Expected<TakenPort> open_alone(const std::string& path) {
  struct stat node{};
  if (::stat(path.c_str(), &node) != 0) return Problem{error_text()};
  if (!S_ISCHR(node.st_mode)) return Problem{"it is not a serial port"};
  const auto taken = [](PortClaim claim, Expected<Descriptor> port) -> Expected<TakenPort> {
    if (!port) return port.problem();
    return TakenPort{std::move(claim), std::move(*port)};
  };
  // A pseudo-terminal has one node, and whoever made it holds it open.
  if (is_pseudo_terminal(path)) return taken(nullptr, open_locked(path, node));
  const auto claim = claim_port(node.st_rdev);
  if (!claim) return in_use_by("another line of this gateway");
  return taken(claim, open_unless_held(path, node));
}

std::optional<Problem> lock_port(int descriptor, const std::string& path) {
  if (::flock(descriptor, LOCK_EX | LOCK_NB) == 0) return std::nullopt;
  return in_use_by(process_locking(path));
}

std::optional<Problem> check_not_exclusive(int descriptor, const std::string& path) {
  int is_exclusive = 0;
  if (::ioctl(descriptor, TIOCGEXCL, &is_exclusive) != 0 || is_exclusive == 0) return std::nullopt;
  return in_use_by(process_holding(path));
}

bool is_pseudo_terminal(const std::string& path) {
  struct stat node{};
  return ::stat(path.c_str(), &node) == 0 && major(node.st_rdev) >= 136 &&
         major(node.st_rdev) <= 143;
}

}  // namespace rtugate
