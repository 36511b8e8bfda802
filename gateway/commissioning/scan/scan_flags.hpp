#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/base/expected.hpp"
#include "gateway/commissioning/scan/scan.hpp"

namespace rtugate {

/// The flags of `rtugate scan`, as typed.
struct ScanFlags {
  std::vector<std::string> serial;
  std::optional<std::string> tcp;
  std::optional<std::string> udp;
  std::string framing = "rtu";
  // The defaults of these three depend on the port and the framing.
  std::optional<std::string> addresses;
  std::vector<std::string> bauds;
  std::vector<std::string> formats;
  std::optional<std::string> holding;
  std::optional<std::string> input;
  int timeout_ms = 100;
  std::string direction = "auto";
  /// Empty to find it.
  std::string polarity;
  std::string chip;
  std::optional<unsigned> line;
  bool json = false;
};

/// One for each port, in the order given. Their lines are named after the ports, and no two alike.
Expected<std::vector<ScanPlan>> plans_from(const ScanFlags& flags);

}  // namespace rtugate
