#include "gateway/core/device/read_cache.hpp"

#include <algorithm>

namespace rtugate {

void ReadCache::store(Address address, Bytes request, Bytes reply, Time expires) {
  const auto key = key_of(address, request);
  if (!key || !is_full_reply(request, reply)) return;
  entries_.insert_or_assign(*key, Entry{Pdu(reply), expires});
  if (entries_.size() > max_entries) {
    entries_.erase(
        std::ranges::min_element(entries_, {}, [](auto& entry) { return entry.second.expires; }));
  }
}

const Pdu* ReadCache::find(Address address, Bytes request, Time now) const {
  const auto key = entries_.empty() ? std::nullopt : key_of(address, request);
  const auto found = key ? entries_.find(*key) : entries_.end();
  return found != entries_.end() && now < found->second.expires ? &found->second.reply : nullptr;
}

void ReadCache::forget(Address address) {
  std::erase_if(entries_, [&](const auto& entry) { return std::get<0>(entry.first) == address; });
}

std::optional<ReadCache::Key> ReadCache::key_of(Address address, Bytes request) {
  const auto block = shareable_block(request);
  if (!block) return std::nullopt;
  return Key{address, block->table, block->first, block->count};
}

}  // namespace rtugate
