#include "gateway/masters/departures.hpp"

#include <algorithm>

namespace rtugate {

void Departures::note(const IpAddress& ip, Duration waited, Time now) {
  latest_[ip.bytes] = {waited, now};
  if (latest_.size() <= limit) return;
  latest_.erase(std::ranges::min_element(latest_, {}, [](auto& one) { return one.second.at; }));
}

std::optional<Duration> Departures::leaves_after(const IpAddress& ip, Time now) const {
  const auto found = latest_.find(ip.bytes);
  if (found == latest_.end() || now - found->second.at >= memory) return std::nullopt;
  return found->second.waited;
}

}  // namespace rtugate
