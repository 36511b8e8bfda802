#include "gateway/core/device/memory/reply_cache.hpp"

#include <algorithm>

namespace rtugate {

void ReplyCache::store(const Block& block, Bytes reply, Time expires, Source source, Time now) {
  if (now >= next_sweep_) {
    std::erase_if(replies_, [now](const auto& entry) { return now >= entry.second.expires; });
    next_sweep_ = now + 1s;
  }
  replies_.insert_or_assign(block, Kept{block, {reply.begin(), reply.end()}, expires, source});
  if (replies_.size() > max_replies) {
    replies_.erase(
        std::ranges::min_element(replies_, {}, [](auto& entry) { return entry.second.expires; }));
  }
}

const ReplyCache::Kept* ReplyCache::exactly(const Block& block, Time now) const {
  const auto found = replies_.find(block);
  return found != replies_.end() && now < found->second.expires ? &found->second : nullptr;
}

const ReplyCache::Kept* ReplyCache::newest_covering(const Block& block, Time now) const {
  const int lowest = std::max(0, block.last() + 1 - longest_read(block.table));
  const Kept* newest = nullptr;
  for (auto entry = replies_.lower_bound({block.table, static_cast<std::uint16_t>(lowest), 0});
       entry != replies_.end() && entry->first <= Block{block.table, block.first, 0xFFFF};
       ++entry) {
    const Kept& kept = entry->second;
    if (covers(kept.block, block) && kept.expires > (newest ? newest->expires : now))
      newest = &kept;
  }
  return newest;
}

void ReplyCache::forget(const Block& block, Time now) {
  std::vector<Kept> touched;
  std::erase_if(replies_, [&](const auto& entry) {
    if (overlap(entry.first, block)) touched.push_back(entry.second);
    return overlap(entry.first, block);
  });
  for (const Kept& kept : touched) {
    for (const auto& [first, last] : {std::pair<int, int>{kept.block.first, block.first - 1},
                                      {block.last() + 1, kept.block.last()}}) {
      const Block rest{block.table, static_cast<std::uint16_t>(first),
                       static_cast<std::uint16_t>(last - first + 1)};
      const Kept* other = exactly(rest, now);
      if (first > last ||
          (other != nullptr && (other->source != Source::write || other->expires > kept.expires)))
        continue;
      store(rest, part_of_reply(kept.block, kept.reply, rest), kept.expires, Source::write, now);
    }
  }
}

}  // namespace rtugate
