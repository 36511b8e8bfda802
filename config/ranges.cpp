#include "config/ranges.hpp"

#include <algorithm>
#include <iterator>

namespace rtugate {

void Ranges::add(int first, int last) {
  const auto from = std::ranges::lower_bound(intervals_, first - 1, {}, &Interval::last);
  const auto to = std::ranges::upper_bound(intervals_, last + 1, {}, &Interval::first);
  if (from != to) {
    first = std::min(first, from->first);
    last = std::max(last, std::prev(to)->last);
  }
  intervals_.insert(intervals_.erase(from, to), {first, last});
}

bool Ranges::covers(int first, int last) const {
  const auto found = std::ranges::lower_bound(intervals_, last, {}, &Interval::last);
  return found != intervals_.end() && found->first <= first;
}

}  // namespace rtugate
