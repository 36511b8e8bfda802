#pragma once

#include <chrono>

#include "common/base/time.hpp"

namespace rtugate {

/// Makes a TCP socket fail once its peer has not answered for `limit`, busy or idle.
void watch_for_dead_peer(int socket, std::chrono::seconds limit);

}  // namespace rtugate
