#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <tuple>

#include "common/base/time.hpp"
#include "common/modbus/functions.hpp"

namespace rtugate {

/// Recent replies to reads of functions 1-4, each good for the very same read only.
class ReadCache {
 public:
  static constexpr std::size_t max_entries = 1024;

  /// Keeps the reply if it is a normal one of the predicted length.
  void store(Address address, Bytes request, Bytes reply, Time expires);
  const Pdu* find(Address address, Bytes request, Time now) const;
  void forget(Address address);
  void clear() { entries_.clear(); }

 private:
  using Key = std::tuple<Address, Table, std::uint16_t, std::uint16_t>;
  struct Entry {
    Pdu reply;
    Time expires;
  };

  static std::optional<Key> key_of(Address address, Bytes request);

  std::map<Key, Entry> entries_;
};

}  // namespace rtugate
