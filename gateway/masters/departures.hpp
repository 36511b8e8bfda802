#pragma once

#include <cstddef>
#include <map>
#include <optional>

#include "common/base/time.hpp"
#include "config/network_address.hpp"

namespace rtugate {

/// How long the masters at each address have lately waited before they closed with a request open.
/// Such a master comes back on a new connection, so only its address can carry what was learned.
class Departures {
 public:
  /// Beyond this many addresses, the one that was seen longest ago is forgotten.
  static constexpr std::size_t limit = 256;
  static constexpr Duration memory = 60s;

  void note(const IpAddress& ip, Duration waited, Time now);
  /// By the latest departure, so that an odd one is soon corrected.
  std::optional<Duration> leaves_after(const IpAddress& ip, Time now) const;

 private:
  struct Departure {
    Duration waited;
    Time at;
  };

  std::map<decltype(IpAddress::bytes), Departure> latest_;
};

}  // namespace rtugate
