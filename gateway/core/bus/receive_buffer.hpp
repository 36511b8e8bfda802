#pragma once

#include <algorithm>
#include <cstddef>

#include "common/base/bytes.hpp"
#include "common/base/time.hpp"

namespace rtugate {

/// The bytes that have arrived and are not yet explained, and how they came.
class ReceiveBuffer {
 public:
  /// The most that `append` takes at once.
  static constexpr std::size_t max_append = 256;

  Bytes bytes() const { return bytes_; }
  bool empty() const { return bytes_.empty(); }
  /// How many bytes must go before the next `append`. Two of the longest frames stay.
  std::size_t excess() const { return bytes_.room() < max_append ? max_append : 0; }
  Time last_arrival() const { return last_arrival_; }
  /// How many of the last bytes came without a break.
  std::size_t unbroken() const { return std::min(unbroken_, bytes_.size()); }
  /// How many of the first bytes were there at the last `mark`. The bus marks those that came too
  /// soon to be a reply.
  std::size_t marked() const { return marked_; }

  void append(Bytes bytes, Time now, Duration shortest_break) {
    unbroken_ = bytes.size() + (now - last_arrival_ < shortest_break ? unbroken() : 0);
    last_arrival_ = now;
    bytes_.append(bytes);
  }
  void mark() { marked_ = bytes_.size(); }
  void drop(std::size_t count) {
    bytes_.drop_front(count);
    marked_ -= std::min(marked_, count);
  }

 private:
  ByteBuffer<6 * max_append + 2> bytes_;
  Time last_arrival_ = long_ago;
  std::size_t unbroken_ = 0;
  std::size_t marked_ = 0;
};

}  // namespace rtugate
