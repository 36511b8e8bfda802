#include "gateway/values/zones.hpp"

#include <algorithm>
#include <optional>
#include <span>
#include <utility>

#include "common/modbus/blocks.hpp"

namespace rtugate::values {
namespace {

/// The read group of entries that overlap. Nothing where each must be read alone.
std::optional<std::string> group_of(std::span<const Entry> run) {
  const Entry* widest = nullptr;
  for (const Entry& entry : run) {
    if (!entry.whole->is_readable) continue;
    if (entry.is_read_alone || (widest != nullptr && entry.read_group != widest->read_group))
      return std::nullopt;
    if (widest == nullptr || entry.whole->block.count > widest->whole->block.count) widest = &entry;
  }
  // A command often has the address of a state, which may be read.
  const auto may_be_read = [&](const Entry& entry) {
    return entry.whole->is_readable || covers(widest->whole->block, entry.whole->block);
  };
  if (widest == nullptr || !std::ranges::all_of(run, may_be_read)) return std::nullopt;
  return widest->read_group;
}

}  // namespace

void assign_zones(std::vector<Entry> entries) {
  std::ranges::sort(entries, {}, [](const Entry& entry) { return entry.whole->block; });
  std::size_t zone = 0;
  std::optional<std::string> group;
  const Block* before = nullptr;
  for (auto entry = entries.begin(); entry != entries.end();) {
    const Table table = entry->whole->block.table;
    auto end = entry;
    for (int last = entry->whole->block.last();
         end != entries.end() && end->whole->block.table == table &&
         end->whole->block.first <= last;
         ++end) {
      last = std::max<int>(last, end->whole->block.last());
    }
    const auto group_before = std::exchange(group, group_of({entry, end}));
    if (group != group_before || (before != nullptr && before->table != table)) ++zone;
    for (; entry != end; before = &(entry++)->whole->block) {
      if (!group && before != nullptr && *before != entry->whole->block) ++zone;
      entry->whole->zone = zone;
    }
  }
}

}  // namespace rtugate::values
