#include "config/ranges.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>

#include "config/words.hpp"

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

std::string to_string(const Ranges& ranges) {
  std::string text;
  for (const auto [first, last] : ranges.intervals()) {
    text += fmt::format("{}{}", text.empty() ? "" : ", ", first);
    if (last > first) text += fmt::format("-{}", last);
  }
  return text;
}

Expected<Ranges> parse_ranges(std::string_view text, int lowest, int highest) {
  Ranges ranges;
  for (std::size_t start = 0; start <= text.size();) {
    const std::size_t end = std::min(text.find(',', start), text.size());
    const std::string_view part = text.substr(start, end - start);
    const std::size_t dash = part.find('-');
    const auto first = parse_integer(trimmed(part.substr(0, dash)), lowest, highest);
    const auto last = parse_integer(trimmed(part.substr(dash + 1)), lowest, highest);
    if (!first || !last || *first > *last) {
      return Problem{fmt::format(
          R"(expected numbers from {} to {}, or rising spans of them, such as "1-10, 20")", lowest,
          highest)};
    }
    ranges.add(*first, *last);
    start = end + 1;
  }
  return ranges;
}

}  // namespace rtugate
