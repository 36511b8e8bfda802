#include "gateway/values/planner.hpp"

#include <algorithm>
#include <functional>
#include <iterator>
#include <utility>

#include "common/modbus/blocks.hpp"

namespace rtugate::values {
namespace {

using MayJoin = std::function<bool(const Read&, const Register&)>;

std::vector<Read> reads_for(Registers registers, const MayJoin& may_join) {
  std::ranges::sort(registers, {}, [](const Register* one) { return std::pair(one->block, one); });
  registers.erase(std::unique(registers.begin(), registers.end()), registers.end());
  std::vector<Read> reads;
  for (const Register* one : registers) {
    const bool joins = !reads.empty() && (reads.back().registers.back()->block == one->block ||
                                          may_join(reads.back(), *one));
    Read& read = joins ? reads.back() : reads.emplace_back(Read{one->block});
    read.block = joined(read.block, one->block).value();
    read.registers.push_back(one);
  }
  return reads;
}

bool lacks(const Read& read, const Register* one) {
  return one != nullptr && std::ranges::count(read.registers, one) == 0;
}

/// Puts a read of each remote scale factor just before the first read that needs it, and just
/// after the last.
std::vector<Read> with_remote_factors(std::vector<Read> reads, const MayJoin& may_join) {
  std::map<const Register*, std::pair<std::size_t, std::size_t>> needed;
  for (std::size_t at = 0; at < reads.size(); ++at) {
    for (const Register* one : reads[at].registers) {
      if (lacks(reads[at], one->scale_factor))
        needed.try_emplace(one->scale_factor, at, at).first->second.second = at;
    }
  }
  Registers remote;
  for (const auto& [factor, span] : needed) remote.push_back(factor);
  // Three places for each read: before it, its own, and after it.
  std::multimap<std::size_t, Read> placed;
  for (const Read& factors : reads_for(remote, may_join)) {
    auto [first, last] = needed.at(factors.registers.front());
    for (const Register* factor : factors.registers) {
      first = std::min(first, needed.at(factor).first);
      last = std::max(last, needed.at(factor).second);
    }
    placed.emplace(3 * first, factors);
    placed.emplace(3 * last + 2, factors);
  }
  for (std::size_t at = 0; at < reads.size(); ++at) {
    const auto is_remote = [&](const Register* one) { return needed.contains(one); };
    if (!std::ranges::all_of(reads[at].registers, is_remote))
      placed.emplace(3 * at + 1, std::move(reads[at]));
  }
  reads.clear();
  for (auto& [place, read] : placed) reads.push_back(std::move(read));
  return reads;
}

std::vector<Read> plan(const Registers& registers, const MayJoin& may_join,
                       const std::set<Block>& last) {
  Registers all = registers;
  for (const Register* one : registers) {
    if (one->scale_factor != nullptr) all.push_back(one->scale_factor);
  }
  std::vector<Read> reads;
  std::vector<Read> rest;
  for (Read& read : reads_for(all, may_join))
    (last.contains(read.block) ? rest : reads).push_back(std::move(read));
  reads = with_remote_factors(std::move(reads), may_join);
  std::ranges::move(with_remote_factors(std::move(rest), may_join), std::back_inserter(reads));
  return reads;
}

}  // namespace

std::vector<Read> Planner::together(const Registers& registers, Time now) const {
  return plan(
      registers, [&](const Read& read, const Register& next) { return may_join(read, next, now); },
      failing_);
}

std::vector<Read> Planner::apart(const Registers& registers) {
  return plan(registers, [](const Read&, const Register&) { return false; }, {});
}

bool Planner::may_join(const Read& read, const Register& next, Time now) const {
  if (!max_hole_ || read.registers.back()->zone != next.zone ||
      distance(read.block, next.block) > *max_hole_) {
    return false;
  }
  const auto both = joined(read.block, next.block);
  if (!both || both->count > map_.longest_read(both->table)) return false;
  // These may lie in a hole, where a plan has only some of the device's registers.
  const Block& before = read.registers.back()->block;
  const auto failing = failing_.lower_bound(before);
  if (failing != failing_.end() && *failing <= next.block) return false;
  return std::none_of(splits_.upper_bound(before), splits_.upper_bound(next.block),
                      [now](const auto& split) { return now < split.second; });
}

void Planner::joined_read_failed(const Read& read, Time now) {
  std::vector<Block> blocks;
  std::vector<Block> after_holes;
  int last = read.block.first;
  for (const Register* one : read.registers) {
    if (one->block.first > last + 1) after_holes.push_back(one->block);
    if (blocks.empty() || blocks.back() != one->block) blocks.push_back(one->block);
    last = std::max<int>(last, one->block.last());
  }
  if (after_holes.empty()) after_holes.push_back(blocks[blocks.size() / 2]);
  for (const Block& block : after_holes) splits_[block] = now + split_lifetime;
}

void Planner::failed_alone(const Block& block, const std::optional<Block>& joined) {
  failing_.insert(block);
  if (!joined || !covers(*joined, block)) return;
  std::erase_if(splits_, [&](const auto& split) {
    return split.first.first > joined->first && covers(*joined, split.first);
  });
}

}  // namespace rtugate::values
