#include "gateway/app/service_manager.hpp"

#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <charconv>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <string>

#include "common/base/descriptor.hpp"
#include "common/base/log.hpp"

// The protocol is that of sd_notify(3). libsystemd would speak it, but has no static form.
namespace rtugate::service_manager {
namespace {

std::string_view variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

void notify(std::string_view message) {
  const std::string_view name = variable("NOTIFY_SOCKET");
  sockaddr_un address{.sun_family = AF_UNIX};
  if (name.empty() || name.size() >= sizeof address.sun_path) return;
  name.copy(address.sun_path, name.size());
  if (name.starts_with('@')) address.sun_path[0] = '\0';  // an abstract socket
  const auto size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + name.size());
  static Descriptor socket;  // kept, or a shortage of descriptors would starve the watchdog
  if (!socket) socket = Descriptor(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  if (!socket) return;
  while (::sendto(socket.get(), message.data(), message.size(), MSG_NOSIGNAL,
                  reinterpret_cast<const sockaddr*>(&address), size) < 0 &&
         errno == EINTR) {
  }
}

}  // namespace

void ready(std::string_view status) {
  notify(fmt::format("READY=1\nSTATUS={}", log::printable(status)));
}

void reloading() {
  const auto now = std::chrono::steady_clock::now();
  notify(fmt::format("RELOADING=1\nMONOTONIC_USEC={}", now.time_since_epoch() / 1us));
}

void stopping() { notify("STOPPING=1"); }

std::optional<Duration> watchdog_timeout() {
  const std::string_view watched = variable("WATCHDOG_PID");
  if (!watched.empty() && watched != std::to_string(::getpid())) return std::nullopt;
  const std::string_view text = variable("WATCHDOG_USEC");
  std::int64_t microseconds = 0;
  if (std::from_chars(text.begin(), text.end(), microseconds).ptr != text.end())
    return std::nullopt;
  if (microseconds <= 0 || microseconds > Duration::max() / 1us) return std::nullopt;
  return std::chrono::microseconds(microseconds);
}

std::string state_directory() {
  const std::string_view all = variable("STATE_DIRECTORY");
  return std::string(all.substr(0, all.find(':')));
}

void alive() { notify("WATCHDOG=1"); }

}  // namespace rtugate::service_manager
