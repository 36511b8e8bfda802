#pragma once

#include <chrono>

#include "common/base/time.hpp"

namespace rtugate {

void set_socket_option(int socket, int level, int option, int value);

/// Makes a TCP socket fail once its peer has not answered for `limit`, busy or idle.
void watch_for_dead_peer(int socket, std::chrono::seconds limit);

}  // namespace rtugate
