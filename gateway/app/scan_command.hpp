#pragma once

#include <optional>
#include <string>
#include <vector>

namespace rtugate {

/// The flags of `rtugate scan`, as typed.
struct ScanFlags {
  std::string serial;
  std::string addresses = "1-247";
  std::vector<std::string> bauds{"9600", "19200"};
  std::vector<std::string> formats{"8E1", "8N1"};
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
