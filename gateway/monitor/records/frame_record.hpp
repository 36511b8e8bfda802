#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "gateway/core/line_observer.hpp"
#include "gateway/monitor/ring.hpp"

namespace rtugate {

struct CapturedFrame {
  Time at;
  WireBytes::Direction direction{};
  bool is_request = false;
  std::optional<Discard> discarded;
  std::vector<std::uint8_t> bytes;
  /// Rises on its wire.
  std::uint64_t number = 0;
};

/// The last frames on one wire, for the capture.
class FrameRecord {
 public:
  /// Gives the bytes that it has kept of them.
  Bytes add(const WireBytes& bytes) {
    const Bytes kept = bytes.bytes.first(std::min(bytes.bytes.size(), Frame::capacity));
    CapturedFrame& frame = frames_.next();
    frame = {bytes.at,        bytes.direction,        bytes.is_request,
             bytes.discarded, std::move(frame.bytes), ++count_};
    frame.bytes.assign(kept.begin(), kept.end());
    return kept;
  }

  std::vector<CapturedFrame> copy(std::size_t newest = SIZE_MAX) const {
    return frames_.copy(newest);
  }

 private:
  Ring<CapturedFrame, 1024> frames_;
  std::uint64_t count_ = 0;
};

}  // namespace rtugate
