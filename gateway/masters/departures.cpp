#include "gateway/masters/departures.hpp"

#include <algorithm>

namespace rtugate {

void Departures::note(const IpAddress& ip, Duration waited, Time now) {
  Run& run = runs_[ip.bytes];
  const Time second_at = now - run.last_at < memory ? std::min(run.second_at, now) : never;
  run = {second_at, now, waited, run.last_wait};
  if (runs_.size() <= limit) return;
  runs_.erase(std::ranges::min_element(runs_, {}, [](auto& one) { return one.second.last_at; }));
}

std::optional<Duration> Departures::leaves_after(const IpAddress& ip, Time connected,
                                                 Time now) const {
  const auto found = runs_.find(ip.bytes);
  if (found == runs_.end()) return std::nullopt;
  const Run& run = found->second;
  if (connected < run.second_at || now - run.last_at >= memory) return std::nullopt;
  return std::max(run.last_wait, run.wait_before);
}

}  // namespace rtugate
