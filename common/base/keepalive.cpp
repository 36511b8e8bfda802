#include "common/base/keepalive.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

namespace rtugate {

void watch_for_dead_peer(int socket, std::chrono::seconds limit) {
  const auto set = [socket](int level, int option, auto wide) {
    const int value = static_cast<int>(wide);
    ::setsockopt(socket, level, option, &value, sizeof value);
  };
  set(SOL_SOCKET, SO_KEEPALIVE, 1);
  set(IPPROTO_TCP, TCP_KEEPIDLE, limit / 2s);
  set(IPPROTO_TCP, TCP_KEEPINTVL, limit / 6s);
  set(IPPROTO_TCP, TCP_USER_TIMEOUT, limit / 1ms);
}

}  // namespace rtugate
