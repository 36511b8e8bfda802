#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include "gateway/values/listing.hpp"

namespace rtugate {

inline constexpr int max_sweep = 10'000;

struct Sweep {
  /// As `TcpMaster::ask`.
  std::function<Expected<Pdu>(Bytes request)> ask;
  /// Before each register, with how many are done. False ends the sweep.
  std::function<bool(std::size_t done)> go_on;

  /// Of those that it has come to.
  values::Listing found;
  /// Why it has ended early.
  std::optional<Problem> problem;

  /// Reads one at a time, and then rests for as long as that took. After a silence it makes sure
  /// that the device is still there, which also keeps a gateway from taking that for offline.
  void run(const std::vector<values::Register>& registers);
};

}  // namespace rtugate
