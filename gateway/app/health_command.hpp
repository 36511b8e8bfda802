#pragma once

#include <string>

namespace rtugate {

/// Asks the gateway that serves HTTP at `http` for /healthz. Returns the exit status.
int ask_health(const std::string& http);

}  // namespace rtugate
