#include "gateway/values/planner.hpp"

#include <algorithm>
#include <functional>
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

std::vector<Read> plan(const Registers& registers, const MayJoin& may_join) {
  Registers all = registers;
  for (const Register* one : registers) {
    if (one->scale_factor != nullptr) all.push_back(one->scale_factor);
  }
  std::vector<Read> reads = reads_for(all, may_join);

  std::set<const Register*> remote;
  for (const Read& read : reads) {
    for (const Register* one : read.registers) {
      if (one->scale_factor != nullptr &&
          std::ranges::count(read.registers, one->scale_factor) == 0)
        remote.insert(one->scale_factor);
    }
  }
  std::erase_if(reads, [&](const Read& read) {
    return std::ranges::all_of(read.registers, [&](auto* one) { return remote.contains(one); });
  });
  const std::vector<Read> factors = reads_for({remote.begin(), remote.end()}, may_join);
  reads.insert(reads.begin(), factors.begin(), factors.end());
  reads.insert(reads.end(), factors.begin(), factors.end());
  return reads;
}

}  // namespace

std::vector<Read> Planner::together(const Registers& registers, Time now) const {
  return plan(registers,
              [&](const Read& read, const Register& next) { return may_join(read, next, now); });
}

std::vector<Read> Planner::apart(const Registers& registers) {
  return plan(registers, [](const Read&, const Register&) { return false; });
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
  return std::none_of(cuts_.upper_bound(before), cuts_.upper_bound(next.block),
                      [now](const auto& cut) { return now < cut.second; });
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
  for (const Block& block : after_holes) cuts_[block] = now + cut_lifetime;
}

void Planner::failed_alone(const Block& block, const std::optional<Block>& joined) {
  failing_.insert(block);
  if (!joined || !covers(*joined, block)) return;
  std::erase_if(cuts_, [&](const auto& cut) {
    return cut.first.first > joined->first && covers(*joined, cut.first);
  });
}

}  // namespace rtugate::values
