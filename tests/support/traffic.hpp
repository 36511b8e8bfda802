#pragma once

#include <algorithm>
#include <vector>

#include "gateway/core/traffic/traffic_reader.hpp"
#include "tests/support/hex.hpp"

namespace rtugate::test {

struct Piece {
  FoundFrame::Kind kind;
  Data bytes;

  bool operator==(const Piece&) const = default;
};

/// What a traffic reader makes of the bytes, which come in batches with a pause after each.
inline std::vector<Piece> pieces_in(Bytes bytes, Framing framing, std::size_t batch,
                                    Duration pause) {
  const LineSettings port{.framing = framing};
  std::vector<Piece> pieces;
  TrafficReader reader(
      port, [&](const HeardFrame& frame) { pieces.push_back({frame.kind, data_of(frame.bytes)}); });
  Time now = Time{} + 1h;
  for (; !bytes.empty(); now += pause) {
    reader.advance(now);
    const Bytes part = bytes.first(std::min(bytes.size(), batch));
    reader.received(part, now);
    bytes = bytes.subspan(part.size());
  }
  reader.advance(now + 1min);
  return pieces;
}

}  // namespace rtugate::test
