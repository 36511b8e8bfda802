#include "gateway/ports/dialer.hpp"

#include <fmt/core.h>
#include <netdb.h>
#include <netinet/tcp.h>

#include <cstring>
#include <thread>
#include <utility>

#include "common/base/socket_options.hpp"

namespace rtugate {
namespace {

/// With nothing listening on a local port, a socket can be connected to itself.
bool is_connected_to_itself(int socket) {
  sockaddr_storage own{};
  sockaddr_storage peer{};
  socklen_t size = sizeof own;
  return ::getsockname(socket, reinterpret_cast<sockaddr*>(&own), &size) == 0 &&
         ::getpeername(socket, reinterpret_cast<sockaddr*>(&peer), &size) == 0 &&
         std::memcmp(&own, &peer, size) == 0;
}

}  // namespace

Dialer::Dialer(const Transport& transport, Duration timeout)
    : transport_(transport), timeout_(timeout) {
  if (auto numeric = look_up(transport_.far_end, AI_NUMERICHOST)) remaining_ = std::move(*numeric);
}

Expected<Dialer::Addresses> Dialer::look_up(const Endpoint& endpoint, int flags) {
  const addrinfo hints{.ai_flags = flags | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  const std::string port = std::to_string(endpoint.port);
  if (const int error = ::getaddrinfo(endpoint.host.c_str(), port.c_str(), &hints, &found)) {
    return Problem{fmt::format("cannot find the host {}: {}", endpoint.host,
                               error == EAI_SYSTEM ? error_text() : ::gai_strerror(error))};
  }
  Addresses addresses;
  for (const addrinfo* one = found; one != nullptr; one = one->ai_next) {
    SocketAddress address{{}, one->ai_addrlen};
    std::memcpy(&address.bytes, one->ai_addr, one->ai_addrlen);
    addresses.insert(addresses.begin(), address);
  }
  ::freeaddrinfo(found);
  return addresses;
}

/// On a thread that nobody waits for, or a silent name server would hold up a reload or the exit.
/// The resolver has time limits of its own, and giving up sooner would only pile up threads.
void Dialer::start_lookup() {
  std::promise<Expected<Addresses>> result;
  lookup_ = result.get_future();
  lookup_done_ = std::make_shared<Waker>();
  std::thread([endpoint = transport_.far_end, result = std::move(result),
               done = lookup_done_]() mutable {
    result.set_value(look_up(endpoint, 0));
    done->wake();
  }).detach();
}

std::optional<Expected<std::unique_ptr<FarSocket>>> Dialer::advance(Time now) {
  if (!socket_ && remaining_.empty()) {
    try {
      if (!lookup_.valid()) start_lookup();
    } catch (const std::system_error& error) {
      return Problem{
          fmt::format("cannot find the host {}: {}", transport_.far_end.host, error.what())};
    }
    if (lookup_.wait_for(0s) != std::future_status::ready) return std::nullopt;
    auto found = lookup_.get();
    if (!found) return found.problem();
    remaining_ = std::move(*found);
  }

  int error = socket_ ? progress(now) : connect_next(now);
  while (error != 0 && error != EINPROGRESS && !remaining_.empty()) error = connect_next(now);
  if (error == EINPROGRESS) return std::nullopt;
  if (error != 0) {
    return Problem{
        fmt::format("cannot connect to {}: {}", to_string(transport_.far_end), error_text(error))};
  }
  if (!transport_.has_datagrams()) {
    set_socket_option(socket_.get(), IPPROTO_TCP, TCP_NODELAY, 1);
    watch_for_dead_peer(socket_.get(), 30s);
  }
  return std::make_unique<FarSocket>(std::move(socket_), transport_);
}

/// Gives what `progress` does.
int Dialer::connect_next(Time now) {
  const SocketAddress address = remaining_.back();
  remaining_.pop_back();
  give_up_at_ = now + timeout_;
  const int type = transport_.has_datagrams() ? SOCK_DGRAM : SOCK_STREAM;
  socket_ = Descriptor();
  socket_ = Descriptor(::socket(address.bytes.ss_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!socket_) return errno;
  const auto* target = reinterpret_cast<const sockaddr*>(&address.bytes);
  return ::connect(socket_.get(), target, address.size) == 0 ? progress(now) : errno;
}

/// 0 when connected, EINPROGRESS while that may yet be, or the error.
int Dialer::progress(Time now) const {
  pollfd state{socket_.get(), POLLOUT, 0};
  if (::poll(&state, 1, 0) <= 0) return now < give_up_at_ ? EINPROGRESS : ETIMEDOUT;
  int error = 0;
  socklen_t size = sizeof error;
  if (::getsockopt(socket_.get(), SOL_SOCKET, SO_ERROR, &error, &size) != 0) return errno;
  return error == 0 && is_connected_to_itself(socket_.get()) ? ECONNREFUSED : error;
}

Watch Dialer::watch() const {
  if (socket_) return {socket_.get(), POLLOUT, give_up_at_};
  return lookup_.valid() ? Watch{lookup_done_->descriptor()} : Watch{.until = long_ago};
}

}  // namespace rtugate
