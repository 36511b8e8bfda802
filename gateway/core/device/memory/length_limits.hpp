#pragma once

#include <cstddef>
#include <vector>

#include "common/base/time.hpp"
#include "common/modbus/blocks.hpp"

namespace rtugate {

/// Where reads that the gateway has made up have failed. The device may refuse long reads, a hole,
/// or a read across some border of its own; or the reply was just lost. Half the length is tried
/// there for a while, and then the failed length again.
class LengthLimits {
 public:
  /// One for each two polls.
  static constexpr std::size_t max_limits = 512;

  bool allow(const Block& block, Time now) const;
  void worked(const Block& block);
  void failed(const Block& block, Time now);

 private:
  struct Limit {
    /// The addresses of all its failures.
    std::uint16_t first = 0;
    std::uint16_t last = 0;
    Block last_failed{};
    int failures = 0;
    /// The longest read that has worked there since. A shorter one fails for another reason than
    /// its length, and gets a limit of its own.
    int longest_good = 0;
    Time halved_until;

    bool applies_to(const Block& block) const {
      return block.table == last_failed.table && block.first <= last && first <= block.last();
    }
  };

  /// Oldest first.
  std::vector<Limit> limits_;
};

}  // namespace rtugate
