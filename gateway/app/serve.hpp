#pragma once

#include <functional>
#include <string>

#include "gateway/app/loader.hpp"

namespace rtugate {

struct ServeOptions {
  /// The file that SIGHUP reads again; empty if there is none.
  std::string config_path;
  /// Called once the gateway listens.
  std::function<void()> on_ready;
};

/// Runs the gateway on this thread until SIGTERM or SIGINT. Returns the exit status.
int serve(Loaded loaded, const ServeOptions& options);

}  // namespace rtugate
