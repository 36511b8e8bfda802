#pragma once

#include <string>
#include <vector>

#include "gateway/monitor/records/frame_record.hpp"

namespace rtugate {

struct CapturedWire {
  std::string name;
  Framing framing;
  std::vector<CapturedFrame> frames;
};

/// A file for Wireshark, with an interface for each wire.
std::string pcapng_of(const std::vector<CapturedWire>& wires);

}  // namespace rtugate
