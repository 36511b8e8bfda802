#pragma once

#include <optional>
#include <string>
#include <vector>

namespace rtugate {

/// The flags of `rtugate scan`, as typed.
struct ScanFlags {
  std::optional<std::string> serial;
  std::optional<std::string> tcp;
  std::optional<std::string> udp;
  std::string framing = "rtu";
  // The defaults of these three depend on the port and the framing.
  std::optional<std::string> addresses;
  std::vector<std::string> bauds;
  std::vector<std::string> formats;
  int timeout_ms = 100;
  std::string direction = "auto";
  /// Empty to find it.
  std::string polarity;
  std::string chip;
  std::optional<unsigned> line;
  bool json = false;
};

/// Shows progress and findings on stderr, and prints the result. Returns the exit status.
int run_scan(const ScanFlags& flags);

}  // namespace rtugate
