#pragma once

#include <algorithm>

#include "common/modbus/rtu.hpp"
#include "gateway/core/traffic/traffic_reader.hpp"

namespace rtugate {

/// The noise since the last good frame. It may come in several pieces.
class NoiseRun {
 public:
  void add(const HeardFrame& piece) {
    idle_at_end_ = std::ranges::all_of(piece.bytes, is_idle_byte) ? idle_at_end_ + piece.size : 0;
    size_before_ = size_;
    size_ += piece.size;
  }

  /// Whether its last pieces are only the few bytes of 00 or FF that a bus without bias gives. A
  /// piece with any other byte may be what is left of a request.
  bool ends_harmlessly() const { return idle_at_end_ > 0 && idle_at_end_ <= max_noise_bytes; }

  /// Whether it is long enough for a write that has lost a byte. Idle bytes at its end do not make
  /// it so a second time: what came before them has been judged, perhaps as a damaged reply.
  bool may_hide_a_write(Framing framing) const {
    const std::size_t enough = frame_size(framing, shortest_write) - 1;
    return size_ >= enough && !(ends_harmlessly() && size_before_ >= enough);
  }

 private:
  static constexpr std::size_t shortest_write = 5;

  std::size_t size_ = 0;
  /// Without the last piece.
  std::size_t size_before_ = 0;
  /// Of the last pieces that are wholly idle.
  std::size_t idle_at_end_ = 0;
};

}  // namespace rtugate
