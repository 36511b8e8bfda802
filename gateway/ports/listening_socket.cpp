#include "gateway/ports/listening_socket.hpp"

#include <fmt/core.h>
#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include "common/base/log.hpp"
#include "common/base/socket_options.hpp"

namespace rtugate {
namespace {

/// Returns 0 or an errno.
int listen_at(Descriptor& socket, const std::string& host, std::uint16_t port, Binding binding) {
  const addrinfo hints{.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* address = nullptr;
  if (::getaddrinfo(host.c_str(), std::to_string(port).c_str(), &hints, &address) != 0) {
    return EADDRNOTAVAIL;
  }
  socket = Descriptor(::socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (socket) {
    set_socket_option(socket.get(), SOL_SOCKET, SO_REUSEADDR, 1);
    set_socket_option(socket.get(), IPPROTO_IPV6, IPV6_V6ONLY, 0);
    if (binding == Binding::awaits_address)
      set_socket_option(socket.get(), IPPROTO_IP, IP_FREEBIND, 1);
    share_port(socket.get(), binding == Binding::shares_port);
  }
  const bool listens = socket && ::bind(socket.get(), address->ai_addr, address->ai_addrlen) == 0 &&
                       ::listen(socket.get(), SOMAXCONN) == 0;
  const int error = listens ? 0 : errno;
  ::freeaddrinfo(address);
  share_port(socket.get(), false);
  return error;
}

std::string advice_for(int error, std::uint16_t port) {
  if (error == EADDRINUSE) {
    return fmt::format(
        "; stop the program that has it (ss -tlnp 'sport = {}' names it), or choose "
        "another port",
        port);
  }
  if (error == EACCES) {
    return "; ports below 1024 need privilege. Use the systemd unit, give the program "
           "CAP_NET_BIND_SERVICE with setcap, or choose a port such as 5020";
  }
  if (error != EADDRNOTAVAIL) return "";
  return fmt::format("; this machine has no such address, and :{} takes all that it has", port);
}

}  // namespace

Expected<Descriptor> listening_socket(const Endpoint& endpoint, Binding binding) {
  Descriptor socket;
  const bool everywhere = endpoint.host.empty();
  const Binding first = binding == Binding::awaits_address ? Binding::plain : binding;
  int error = listen_at(socket, everywhere ? "::" : endpoint.host, endpoint.port, first);
  if (everywhere && error == EAFNOSUPPORT)
    error = listen_at(socket, "0.0.0.0", endpoint.port, first);
  if (error == EADDRNOTAVAIL && binding == Binding::awaits_address) {
    error = listen_at(socket, endpoint.host, endpoint.port, binding);
    if (error == 0) {
      log::warning("this machine does not have the address {} yet; {} will answer once it has",
                   endpoint.host, to_string(endpoint));
    }
  }
  if (error == 0) return socket;
  return Problem{fmt::format("cannot listen on {}: {}{}", to_string(endpoint), error_text(error),
                             advice_for(error, endpoint.port))};
}

void share_port(int socket, bool shared) {
  set_socket_option(socket, SOL_SOCKET, SO_REUSEPORT, shared ? 1 : 0);
}

}  // namespace rtugate
