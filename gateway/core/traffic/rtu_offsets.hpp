#pragma once

#include "gateway/core/traffic/frame_finder.hpp"

namespace rtugate {

/// What begins at one offset of RTU traffic, by its own bytes.
struct FrameStart {
  /// `nothing` unless the frame is whole and good.
  FoundFrame::Kind kind = FoundFrame::Kind::nothing;
  std::size_t size = 0;
  /// More bytes may make it a frame.
  bool has_begun = false;
  /// The size of a well-formed request, the awaited reply or the echo that begins like this; else
  /// 0.
  std::size_t vouched = 0;
  /// As in `FoundFrame`.
  bool may_be_request = false;

  bool is_whole() const { return kind != FoundFrame::Kind::nothing; }
};

/// Answers questions about single offsets of the traffic.
class RtuOffsets {
 public:
  explicit RtuOffsets(const UnreadTraffic& traffic)
      : traffic_(traffic),
        bytes_(traffic.bytes),
        is_silent_(traffic.silence != AfterLastByte::none) {}

  /// For echo, and for frames whose function tells their length.
  FrameStart standard(std::size_t start) const;
  /// The same, and for frames that only their CRC ends. Noise passes for those more easily.
  FrameStart any(std::size_t start) const;

  /// Whether the wire has surely been silent before this byte. A gap between two batches is no such
  /// break if the second took that long to come.
  bool follows_break(std::size_t offset) const;
  /// Whether something shows that a frame ends before this offset.
  bool begins_anew(std::size_t offset) const;

 private:
  FrameStart by_length(Bytes bytes) const;
  std::size_t size_by_crc(std::size_t start) const;

  const UnreadTraffic& traffic_;
  Bytes bytes_;
  bool is_silent_;
};

}  // namespace rtugate
