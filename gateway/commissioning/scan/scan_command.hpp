#pragma once

#include "gateway/commissioning/scan/scan_flags.hpp"

namespace rtugate {

/// Shows progress and findings on stderr, and prints the result. Returns the exit status.
int run_scan(const ScanFlags& flags);

}  // namespace rtugate
