#pragma once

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
  std::vector<Value> copy() const {
    const auto split = values_.begin() + static_cast<std::ptrdiff_t>(oldest_);
    std::vector<Value> ordered(split, values_.end());
    ordered.insert(ordered.end(), values_.begin(), split);
    return ordered;
  }

 private:
  std::vector<Value> values_;
  std::size_t oldest_ = 0;
};

}  // namespace rtugate
