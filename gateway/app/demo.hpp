#pragma once

#include <string>

namespace rtugate {

struct DemoOptions {
  std::string listen = "127.0.0.1:5020";
  std::string http = "127.0.0.1:9502";
  /// Adds faulty devices, and a master that polls them.
  bool faults = false;
};

/// Runs the real gateway over a pseudo-terminal to simulated devices. Returns the exit status.
int run_demo(const DemoOptions& options);

}  // namespace rtugate
