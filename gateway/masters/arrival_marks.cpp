#include "gateway/masters/arrival_marks.hpp"

#include <algorithm>
#include <iterator>

namespace rtugate {

bool ArrivalMarks::take_turn(Time now) {
  if (now < next_turn_) return false;
  next_turn_ = now + spacing;
  return true;
}

void ArrivalMarks::add(std::uint64_t arrived, Time now) {
  if (!marks_.empty() && marks_.back().arrived == arrived) marks_.pop_back();
  if (marks_.size() == limit) thin_out();
  marks_.push_back({arrived, now});
}

std::optional<Time> ArrivalMarks::pass(std::uint64_t taken) {
  const auto ahead = std::ranges::upper_bound(marks_, taken, {}, &Mark::arrived);
  if (ahead == marks_.begin()) return std::nullopt;
  const Time at = std::prev(ahead)->at;
  marks_.erase(marks_.begin(), ahead);
  return at;
}

/// Drops the mark that leaves the shortest gap.
void ArrivalMarks::thin_out() {
  const auto gap = [](auto mark) { return std::next(mark)->at - std::prev(mark)->at; };
  auto least = std::next(marks_.begin());
  for (auto mark = least; std::next(mark) != marks_.end(); ++mark) {
    if (gap(mark) < gap(least)) least = mark;
  }
  marks_.erase(least);
}

}  // namespace rtugate
