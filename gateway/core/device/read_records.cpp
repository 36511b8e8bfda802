#include "gateway/core/device/read_records.hpp"

#include <algorithm>

#include "common/modbus/functions.hpp"

namespace rtugate {

/// FNV-1a, since std::hash has only 32 bits on some boards.
Digest digest_of(Bytes pdu) {
  Digest digest = 0xCBF29CE484222325;
  for (const std::uint8_t byte : pdu) digest = (digest ^ byte) * 0x100000001B3;
  return digest;
}

const ReadRecord& ReadRecords::of(Bytes pdu) const {
  static constexpr ReadRecord unknown;
  const auto found = records_.find(digest_of(pdu));
  return found == records_.end() ? unknown : found->second;
}

std::vector<ReadRecords::Answered> ReadRecords::answered() const {
  std::vector<Answered> reads;
  for (const auto& [key, record] : records_) {
    if (!record.block) continue;
    const std::size_t data = data_bytes(record.block->table, record.block->count);
    for (const std::size_t width : {1, 2}) {
      if (record.length != 2 + width * data) continue;
      reads.push_back({*record.block, width, record.misses});
    }
  }
  std::ranges::sort(reads, {}, &Answered::block);
  return reads;
}

ReadRecord& ReadRecords::note_try(Bytes pdu, Time now) {
  const Digest key = digest_of(pdu);
  if (records_.size() >= max_records && !records_.contains(key)) {
    records_.erase(
        std::ranges::min_element(records_, {}, [](auto& one) { return one.second.last_tried; }));
  }
  ReadRecord& record = records_[key];
  record.last_tried = now;
  return record;
}

void ReadRecords::forget_misses() {
  for (auto& [key, record] : records_) record.misses = 0;
}

void ReadRecords::forget_digests() {
  for (auto& [key, record] : records_) record.digest.reset();
}

}  // namespace rtugate
