#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <vector>

#include "common/base/time.hpp"
#include "common/modbus/blocks.hpp"

namespace rtugate {

/// One device's recent replies to reads of functions 1-4.
class ReplyCache {
 public:
  static constexpr std::size_t max_replies = 1024;

  enum class Source {
    /// The reply to a master's read.
    asked,
    /// It was fetched before any master asked.
    ahead,
    /// What an overheard write has set, or has left of a reply.
    write,
  };

  struct Kept {
    Block block;
    std::vector<std::uint8_t> reply;
    Time expires;
    Source source;
  };

  /// `reply` must be the full one to a read of the block.
  void store(const Block& block, Bytes reply, Time expires, Source source, Time now);
  /// These two give null if there is none that has not expired.
  const Kept* exactly(const Block& block, Time now) const;
  const Kept* newest_covering(const Block& block, Time now) const;
  /// Keeps what lies before and behind these addresses.
  void forget(const Block& block, Time now);
  void clear() { replies_.clear(); }

 private:
  std::map<Block, Kept> replies_;
  Time next_sweep_ = long_ago;
};

}  // namespace rtugate
