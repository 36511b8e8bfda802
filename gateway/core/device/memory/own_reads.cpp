// Which blocks the gateway reads of its own accord. They begin and end where masters' reads do, so
// no value is torn.
#include <algorithm>
#include <bit>

#include "gateway/core/device/memory/values.hpp"

namespace rtugate {

std::optional<Block> Values::join(const Block& a, const Block& b, int max_hole, Time now) const {
  if (a.table != b.table || distance(a, b) > max_hole) return std::nullopt;
  const auto both = joined(a, b);
  return both && limits_.allow(*both, now) ? both : std::nullopt;
}

std::optional<Block> Values::join_within(const Block& a, const Block& b, const ReadCosts& costs,
                                         Duration limit, Time now) const {
  if (covers(a, b)) return a;
  const auto both = reads_ahead_ ? join(a, b, max_hole_, now) : std::nullopt;
  return both && costs.of(*both) <= limit && costs.of_data(*both) <= ReadCosts::longest_data
             ? both
             : std::nullopt;
}

/// A neighbour is worth its own transaction, times the chance that it is asked for in time. The
/// block reaches as far, each way, as gains most.
Block Values::widen(Block block, const Block& read, const ReadCosts& costs, Duration limit,
                    Time now) {
  if (!reads_ahead_) return block;
  polls_.forget_old(now);
  // In a master's first cycle, only the reads behind this one are known.
  Poll* const own = polls_.find(read);
  if (own == nullptr || own->cuts.is_open()) return block;
  own->note_missing();
  if (own->cuts.may_fail()) limit -= costs.of(read);  // it would then go out alone as well
  limit = std::min(limit, max_age_ * 3 / 4);  // or the values would expire before they are used

  const auto extend = [&](auto neighbours) {
    Block reach = block;
    double gain = 0;
    for (auto& [other, poll] : neighbours) {
      const auto wider = join_within(reach, other, costs, limit, now);
      if (!wider || other == read) continue;
      gain -= in_seconds(costs.of(*wider) - costs.of(reach));
      reach = *wider;
      const bool is_kept = kept_.exactly(other, now) != nullptr;
      if ((is_kept && !poll.cuts.is_due()) || !may_cut(other, reach)) continue;
      if (!is_kept) poll.note_missing();
      // One that is kept has had no time for its check, and stays out of every block until that.
      gain +=
          (is_kept ? 1 : poll.chance(own->last_asked(), max_age_)) * in_seconds(costs.of(other));
      if (gain <= 0) continue;
      block = reach;
      gain = 0;
    }
  };
  const int span = longest_read(block.table);
  // Upwards first, as masters go.
  extend(polls_.starting(block.table, block.first, block.first + span));
  extend(polls_.starting(block.table, block.first - span, block.first - 1) | std::views::reverse);
  return block;
}

std::vector<Values::Group> Values::groups(const ReadCosts& costs, Time asked_since,
                                          Time now) const {
  // A refresh has to be over before the values that it replaces expire.
  const Duration limit = refreshes_ ? max_age_ / 2 : max_age_ * 3 / 4;
  std::vector<Group> all;
  for (const auto& [read, poll] : polls_.all()) {
    if (poll.last_asked() <= asked_since) continue;
    const Block* last = all.empty() || !reads_ahead_ ? nullptr : &all.back().learned.block;
    auto wider = last ? join_within(*last, read, costs, limit, now) : std::nullopt;
    if (wider && costs.of(*wider) > costs.of(*last) + costs.of(read)) wider.reset();
    Group& group = wider ? all.back() : all.emplace_back(Group{{read}});
    LearnedBlock& learned = group.learned;
    learned.block = wider.value_or(read);
    ++learned.reads;
    learned.requests += poll.requests;
    learned.from_memory += poll.from_memory;
    learned.saved += costs.of(read) * static_cast<std::int64_t>(poll.from_memory);
    learned.last_asked = std::max(learned.last_asked, poll.last_asked());
    group.oldest_fetch = std::min(group.oldest_fetch, poll.last_fetched);
    group.slowest_fetch = std::max(group.slowest_fetch, poll.fetch_took);
    group.priority = std::max(group.priority, poll.priority);
    group.shortest_period = std::min(group.shortest_period, poll.period());
  }
  return all;
}

Values::Refresh Values::next_refresh(const ReadCosts& costs, Time now) {
  if (!refreshes_) return {};
  if (next_refresh_ && now < next_refresh_->due) return *next_refresh_;
  polls_.forget_old(now);
  next_refresh_ = Refresh{};
  for (const auto& [read, poll] : polls_.all()) {
    const bool is_active = poll.last_asked() > now - Polls::active_for;
    if (poll.cuts.is_open() && is_active) return *(next_refresh_ = {read, now});
  }
  std::vector<Group> polled = groups(costs, now - Polls::active_for, now);
  // Periods count in steps of four, so that jitter seldom changes the choice.
  std::ranges::stable_sort(polled, std::greater(), [](const Group& one) {
    const auto milliseconds = static_cast<std::uint64_t>(one.shortest_period / 1ms);
    return std::pair(one.priority, std::countl_zero(milliseconds) / 2);
  });
  // With more than this, each block would expire before its turn came round again.
  Duration room = max_age_ * 3 / 4;
  for (const Group& group : polled) {
    const Duration cost = std::max(costs.of(group.learned.block), group.slowest_fetch);
    if (cost > room) continue;
    room -= cost;
    const Time due = group.oldest_fetch + max_age_ / 2;
    if (due < next_refresh_->due) next_refresh_ = {group.learned.block, due};
  }
  return *next_refresh_;
}

std::vector<LearnedBlock> Values::blocks(const ReadCosts& costs, Time now) const {
  std::vector<LearnedBlock> all;
  for (const Group& group : groups(costs, now - Polls::lifetime, now)) all.push_back(group.learned);
  return all;
}

}  // namespace rtugate
