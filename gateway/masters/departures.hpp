#pragma once

#include <cstddef>
#include <map>
#include <optional>

#include "common/base/time.hpp"
#include "config/network_address.hpp"

namespace rtugate {

/// How long the masters at each address have lately waited before they closed with a request open.
/// Such a master comes back on a new connection, so only its address can carry what was learned.
/// Without that, an overloaded line starts each read just before its master leaves.
class Departures {
 public:
  /// Beyond this many addresses, the one that was seen longest ago is forgotten.
  static constexpr std::size_t limit = 256;
  static constexpr Duration memory = 60s;

  void note(const IpAddress& ip, Duration waited, Time now);
  /// The longer of the last two waits, since one may be an accident. A connection from before the
  /// second departure has not come back from it, and is not expected to leave.
  std::optional<Duration> leaves_after(const IpAddress& ip, Time connected, Time now) const;

 private:
  /// Departures that are less than `memory` apart.
  struct Run {
    Time second_at = never;
    Time last_at = long_ago;
    Duration last_wait{};
    Duration wait_before{};
  };

  std::map<decltype(IpAddress::bytes), Run> runs_;
};

}  // namespace rtugate
