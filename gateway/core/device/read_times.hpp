#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "common/base/time.hpp"
#include "common/modbus/blocks.hpp"

namespace rtugate {

/// What a read costs the line.
struct ReadCosts {
  /// All but its data: the gaps, the frames, and the device's time.
  Duration fixed;
  Duration per_byte;

  /// A master may wait no more than half a second, and does not say so.
  static constexpr Duration longest_data = 300ms;

  Duration of_data(const Block& block) const {
    return per_byte * static_cast<int>(data_bytes(block.table, block.count));
  }
  Duration of(const Block& block) const { return fixed + of_data(block); }
};

/// How long a device works on a read, by its length. Some fetch each register from elsewhere, and
/// some are gateways to a slow bus.
class ReadTimes {
 public:
  /// For a read as a master made it. One slow reply counts for little.
  void note_plain(std::size_t bytes, Duration took) {
    plain_ = plain_bytes_ == 0 ? took : std::min(took, plain_ * 9 / 8 + 100us);
    plain_bytes_ = static_cast<int>(bytes);
  }

  /// For one of the gateway's own.
  void note_long(std::size_t bytes, Duration took, Time now) {
    const int more = static_cast<int>(bytes) - plain_bytes_;
    if (plain_bytes_ == 0 || more < plain_bytes_) return;
    per_byte_ = {std::max(took - plain_, Duration{}) / more, per_byte_[0]};
    measured_ = now;
  }

  /// It is forgotten in time, since a device that seems slow gets no long read to show otherwise.
  Duration per_byte(Time now) const {
    return now < measured_ + 10min ? std::ranges::min(per_byte_) : Duration{};
  }
  Duration for_any_read(Time now) const {
    return std::max(plain_ - plain_bytes_ * per_byte(now), Duration{});
  }

 private:
  Duration plain_{};
  int plain_bytes_ = 0;
  /// By the last two long reads.
  std::array<Duration, 2> per_byte_{};
  Time measured_ = long_ago;
};

}  // namespace rtugate
