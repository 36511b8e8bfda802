#pragma once

#include <array>
#include <string>
#include <vector>

#include "common/base/time.hpp"
#include "common/modbus/functions.hpp"

namespace rtugate {

/// The addresses of one device that are written most. Many devices keep those in flash, which
/// wears.
class FrequentWrites {
 public:
  static constexpr std::size_t max_blocks = 32;

  struct Written {
    Block block;
    /// Of the last write; empty for one that was overheard.
    std::string rule;
    std::uint64_t total = 0;
    Time first;
    /// Each write counts for less by the hour. This is their sum at `last`.
    double recent = 0;
    Time last;

    double recent_at(Time now) const;
    double per_hour(Time now) const;
  };

  void add(const Block& block, std::string_view rule, Time now);
  /// The most frequent first.
  std::vector<Written> most(std::size_t count, Time now) const;

 private:
  std::vector<Written> blocks_;
};

}  // namespace rtugate
