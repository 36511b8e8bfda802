#include "gateway/core/device/memory/length_limits.hpp"

#include <algorithm>

namespace rtugate {
namespace {

/// The pause is eight times as long after each further failure.
constexpr Duration first_pause = 5s;
constexpr Duration last_pause = 10min;
constexpr int failures_to_last_pause = 4;
/// A shorter read hardly fails for its length, so it says nothing about the addresses around it.
constexpr int least_too_long = 8;

}  // namespace

bool LengthLimits::allow(const Block& block, Time now) const {
  return std::ranges::all_of(limits_, [&](const Limit& limit) {
    // Masters may have changed their polls, so that the read that failed is never tried again.
    if (!limit.applies_to(block) || now > limit.halved_until + last_pause) return true;
    return block.count <= limit.last_failed.count / (now < limit.halved_until ? 2 : 1);
  });
}

void LengthLimits::worked(const Block& block) {
  std::erase_if(limits_, [&](const Limit& limit) { return covers(block, limit.last_failed); });
  for (Limit& limit : limits_) {
    if (limit.applies_to(block))
      limit.longest_good = std::max<int>(limit.longest_good, block.count);
  }
}

void LengthLimits::failed(const Block& block, Time now) {
  const auto before = std::find_if(limits_.rbegin(), limits_.rend(), [&](const Limit& limit) {
    return limit.applies_to(block) && block.count > limit.longest_good;
  });
  const int failures = before == limits_.rend() ? 0 : before->failures;
  const bool is_new = failures == 0 ||
                      (block.count < least_too_long && before->last_failed.count >= least_too_long);
  if (is_new && limits_.size() == max_limits) limits_.erase(limits_.begin());
  Limit& limit = is_new ? limits_.emplace_back(Limit{block.first, block.last()}) : *before;
  limit.first = std::min(limit.first, block.first);
  limit.last = std::max(limit.last, block.last());
  limit.last_failed = block;
  limit.failures = std::min(failures + 1, failures_to_last_pause);
  limit.halved_until = now + std::min(first_pause * (1 << 3 * (limit.failures - 1)), last_pause);
}

}  // namespace rtugate
