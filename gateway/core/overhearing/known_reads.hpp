#pragma once

#include <array>
#include <set>

#include "common/modbus/pdu.hpp"

namespace rtugate {

/// The overheard reads that a fitting reply has followed. With a zero byte behind it, an RTU read
/// can be a good reply too. A master repeats its reads, so a frame that begins with one is that.
class KnownReads {
 public:
  /// Of the PDU of every read of values.
  static constexpr std::size_t read_size = 5;
  /// One more, and the list starts afresh.
  static constexpr std::size_t max_reads = 1024;

  void learn(Address address, Bytes read) {
    if (reads_.size() == max_reads && !begins_with_one(address, read)) reads_.clear();
    reads_.insert(key_of(address, read));
  }
  bool begins_with_one(Address address, Bytes pdu) const {
    return pdu.size() >= read_size && reads_.contains(key_of(address, pdu));
  }

 private:
  using Key = std::array<std::uint8_t, 1 + read_size>;
  static Key key_of(Address address, Bytes pdu) {
    return {static_cast<std::uint8_t>(address), pdu[0], pdu[1], pdu[2], pdu[3], pdu[4]};
  }

  std::set<Key> reads_;
};

}  // namespace rtugate
