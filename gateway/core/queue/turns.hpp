#pragma once

#include <array>
#include <bitset>

#include "gateway/core/queue/job.hpp"

namespace rtugate {

/// Which ranks have a job ready.
using Ranks = std::bitset<rank_count>;

inline Rank highest_of(Ranks ranks) {
  std::size_t rank = rank_count - 1;
  while (rank > 0 && !ranks[rank]) --rank;
  return static_cast<Rank>(rank);
}

/// Shares a line, or a device that is asked at intervals, between the ranks. The highest goes
/// first, but one that has been passed over for long gets a turn. Unwanted reads never do.
class Turns {
 public:
  Rank next(Ranks ready) const {
    const Rank highest = highest_of(ready);
    if (last_ < highest) return highest;  // so that it waits for one transaction only
    Rank chosen = highest;
    Duration longest = patience - 1ns;
    for (std::size_t rank = index_of(Rank::low); rank < index_of(highest); ++rank) {
      if (!ready[rank] || passed_over_[rank] <= longest) continue;
      chosen = static_cast<Rank>(rank);
      longest = passed_over_[rank];
    }
    return chosen;
  }

  void served(Rank rank, Ranks ready, Duration cost) {
    last_ = rank;
    for (std::size_t other = 0; other < rank_count; ++other) {
      if (!ready[other] || other == index_of(rank)) {
        passed_over_[other] = {};
      } else if (other < index_of(rank)) {
        passed_over_[other] += cost;
      }
    }
  }

 private:
  static constexpr Duration patience = 500ms;

  Rank last_ = Rank::unwanted;
  std::array<Duration, rank_count> passed_over_{};
};

}  // namespace rtugate
