#include "gateway/core/device/memory/read_planner.hpp"

#include <algorithm>
#include <bit>
#include <tuple>

namespace rtugate {

/// The gateway's own reads are not asked again, so they wait for all doubt to end. And a silent
/// device would only have to be asked twice.
bool ReadPlanner::may_widen(Bytes pdu, Time now) const {
  return has_just_answered() && owed_.count(now) == 0 && facts_.reads.of(pdu).misses == 0;
}

/// One that has not been asked yet is taken to.
bool ReadPlanner::has_just_answered() const {
  return facts_.health.state().value_or(DeviceState::up) == DeviceState::up &&
         facts_.first_silence == never;
}

std::optional<Block> ReadPlanner::join(const Block& a, const Block& b, int max_hole,
                                       Time now) const {
  if (a.table != b.table || distance(a, b) > max_hole) return std::nullopt;
  const auto both = joined(a, b);
  return both && memory_.limits().allow(*both, now) ? both : std::nullopt;
}

std::optional<Block> ReadPlanner::join_within(const Block& a, const Block& b,
                                              const ReadCosts& costs, Duration limit,
                                              Time now) const {
  if (covers(a, b)) return a;
  const auto both = settings_.read_ahead ? join(a, b, settings_.max_hole, now) : std::nullopt;
  return both && costs.of(*both) <= limit && costs.of_data(*both) <= ReadCosts::longest_data
             ? both
             : std::nullopt;
}

/// A neighbour is worth its own transaction, times the chance that it is asked for in time. The
/// block reaches as far, each way, as gains most.
Block ReadPlanner::widen(Block block, const Block& read, Duration limit, Time now) {
  const ReadCosts costs = timing_.read_costs(now);
  polls_.forget_old(now);
  // In a master's first cycle, only the reads behind this one are known.
  Poll* const own = polls_.find(read);
  if (own == nullptr || own->cuts.is_open()) return block;
  own->note_missing();
  if (own->cuts.may_fail()) limit -= costs.of(read);  // it would then go out alone as well
  limit = std::min(limit, settings_.cache * 3 / 4);   // or it would expire before it is used

  const auto extend = [&](auto neighbours) {
    Block reach = block;
    double gain = 0;
    for (auto& [other, poll] : neighbours) {
      const auto wider = join_within(reach, other, costs, limit, now);
      if (!wider || other == read) continue;
      gain -= in_seconds(costs.of(*wider) - costs.of(reach));
      reach = *wider;
      const bool is_cached = memory_.is_cached(other, now);
      if ((is_cached && !poll.cuts.is_due()) || !memory_.may_cut(other, reach)) continue;
      if (!is_cached) poll.note_missing();
      // One that is cached has had no time for its check, and stays out of every block until that.
      gain += (is_cached ? 1 : poll.chance(own->last_asked(), settings_.cache)) *
              in_seconds(costs.of(other));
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

std::vector<ReadPlanner::Group> ReadPlanner::groups(Time asked_since, Time now) const {
  const ReadCosts costs = timing_.read_costs(now);
  // A refresh has to be over before the values that it replaces expire.
  const Duration limit = settings_.refresh ? settings_.cache / 2 : settings_.cache * 3 / 4;
  std::vector<Group> all;
  for (const auto& [read, poll] : polls_.all()) {
    if (poll.last_asked() <= asked_since) continue;
    const Block* last = all.empty() || !settings_.read_ahead ? nullptr : &all.back().learned.block;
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

Refresh ReadPlanner::plan_refresh(Time now) {
  if (!settings_.is_refreshed() || !has_just_answered()) return {};
  if (memory_.take_change() || now >= refresh_.due) {
    polls_.forget_old(now);
    refresh_ = first_refresh(now);
  }
  const Time all_forgotten = owed_.latest(&OwedReply::forgotten_at);
  return {facts_.address, refresh_.block,
          std::max({refresh_.due, facts_.interval_ends(), all_forgotten})};
}

Refresh ReadPlanner::first_refresh(Time now) const {
  for (const auto& [read, poll] : polls_.all()) {
    const bool is_active = poll.last_asked() > now - Polls::active_for;
    if (poll.cuts.is_open() && is_active) return {facts_.address, read, now};
  }
  std::vector<Group> polled = groups(now - Polls::active_for, now);
  // The most urgent first. Periods count in steps of four, so that jitter seldom changes the order.
  std::ranges::sort(polled, {}, [](const Group& one) {
    const auto milliseconds = static_cast<std::uint64_t>(one.shortest_period / 1ms);
    return std::tuple(-static_cast<int>(one.priority), -(std::countl_zero(milliseconds) / 2),
                      one.learned.block);
  });
  // With more than this, each block would expire before its turn came round again.
  Duration room = settings_.cache * 3 / 4;
  const ReadCosts costs = timing_.read_costs(now);
  Refresh first;
  for (const Group& group : polled) {
    const Duration cost = std::max(costs.of(group.learned.block), group.slowest_fetch);
    if (cost > room) continue;
    room -= cost;
    const Time due = group.oldest_fetch + settings_.cache / 2;
    if (due < first.due) first = {facts_.address, group.learned.block, due};
  }
  return first;
}

std::vector<LearnedBlock> ReadPlanner::blocks(Time now) const {
  std::vector<LearnedBlock> all;
  for (const Group& group : groups(now - Polls::lifetime, now)) all.push_back(group.learned);
  return all;
}

}  // namespace rtugate
