#pragma once

#include <optional>

#include "common/base/rate_limit.hpp"

namespace rtugate {

/// Picks the changes of one device's timeout that are worth a line in the log.
class TimeoutNews {
 public:
  /// `stretched` is nothing while the settings' timeout applies. It is news that it has stretched,
  /// has doubled since, or is back. News that comes too fast is kept for a later call.
  bool take_news(std::optional<Duration> stretched, Time now) {
    const bool is_news = stretched && told_ ? *stretched >= 2 * *told_ : stretched != told_;
    if (!is_news || !limit_.admit(now)) return false;
    told_ = stretched;
    return true;
  }

 private:
  std::optional<Duration> told_;
  RateLimit limit_{4, 10min};
};

}  // namespace rtugate
