#include "gateway/monitor/records/frequent_writes.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

namespace rtugate {
namespace {

double weight_after(Duration span) {
  return std::exp(-in_seconds(std::max(span, Duration{})) / 3600);
}

}  // namespace

double FrequentWrites::Written::recent_at(Time now) const {
  return recent * weight_after(now - last);
}

/// The first write only starts the clock, or a lone one would pass for a high rate.
double FrequentWrites::Written::per_hour(Time now) const {
  const double since_first = std::max(recent_at(now) - weight_after(now - first), 0.0);
  return since_first / (1 - weight_after(std::max<Duration>(now - first, 1s)));
}

void FrequentWrites::add(const Block& block, std::string_view rule, Time now) {
  auto written = std::ranges::find(blocks_, block, &Written::block);
  if (written == blocks_.end()) {
    if (blocks_.size() == max_blocks) {
      blocks_.erase(std::ranges::min_element(
          blocks_, {}, [now](const Written& one) { return one.recent_at(now); }));
    }
    written = blocks_.insert(blocks_.end(), {.block = block, .first = now, .last = now});
  }
  written->rule = rule;
  ++written->total;
  written->recent = written->recent_at(now) + 1;
  written->last = now;
}

std::vector<FrequentWrites::Written> FrequentWrites::most(std::size_t count, Time now) const {
  std::vector<Written> all = blocks_;
  std::ranges::sort(all, std::greater(),
                    [now](const Written& one) { return std::pair(one.per_hour(now), one.block); });
  all.resize(std::min(all.size(), count));
  return all;
}

}  // namespace rtugate
