#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace rtugate {

/// The last `Capacity` values. Slots are used again, so what they have allocated is too.
template <typename Value, std::size_t Capacity>
class Ring {
 public:
  /// The slot for a new value, which may still hold the oldest.
  Value& next() {
    if (values_.size() < Capacity) return values_.emplace_back();
    Value& slot = values_[oldest_];
    oldest_ = (oldest_ + 1) % Capacity;
    return slot;
  }

  /// Oldest first.
  std::vector<Value> copy(std::size_t newest = Capacity) const {
    std::vector<Value> ordered;
    const std::size_t size = values_.size();
    ordered.reserve(std::min(newest, size));
    for (std::size_t index = size - std::min(newest, size); index < size; ++index) {
      ordered.push_back(values_[(oldest_ + index) % size]);
    }
    return ordered;
  }

 private:
  std::vector<Value> values_;
  std::size_t oldest_ = 0;
};

}  // namespace rtugate
