#include "common/base/socket_options.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

namespace rtugate {

void set_socket_option(int socket, int level, int option, int value) {
  ::setsockopt(socket, level, option, &value, sizeof value);
}

void watch_for_dead_peer(int socket, std::chrono::seconds limit) {
  const int seconds = static_cast<int>(limit.count());
  set_socket_option(socket, SOL_SOCKET, SO_KEEPALIVE, 1);
  set_socket_option(socket, IPPROTO_TCP, TCP_KEEPIDLE, seconds / 2);
  set_socket_option(socket, IPPROTO_TCP, TCP_KEEPINTVL, seconds / 6);
  set_socket_option(socket, IPPROTO_TCP, TCP_USER_TIMEOUT, seconds * 1000);
}

}  // namespace rtugate
