#pragma once

#include <optional>
#include <set>

#include "gateway/core/line_observer.hpp"
#include "gateway/monitor/advice/symptom.hpp"

namespace rtugate {

/// The reads that go to one device in quick succession, until one of them comes again.
class PollCycle {
 public:
  bool is_ended_by(const Transaction& transaction, Duration interval) const;
  void add(const Transaction& transaction);
  /// What reading ahead would have made of them, if that is much.
  std::optional<Offer> offer(const DeviceSettings& device, Framing framing) const;

 private:
  Offer with_holes_of(int max_hole, Duration per_byte, Duration interval) const;

  std::set<Block> reads_;
  Time began_ = never;
  Time ended_ = long_ago;
  Duration busy_{};
};

}  // namespace rtugate
