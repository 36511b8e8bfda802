#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <unordered_map>
#include <vector>

#include "common/base/time.hpp"
#include "common/modbus/functions.hpp"

namespace rtugate {

/// Stands for a PDU that is only ever compared.
using Digest = std::uint64_t;
Digest digest_of(Bytes pdu);

/// How one read has fared on one device.
struct ReadRecord {
  Time last_tried = long_ago;
  bool was_ever_answered = false;
  /// Of its last reply. The length is known only for coils and registers, and the digest only until
  /// the next write.
  std::optional<std::size_t> length;
  std::optional<Digest> digest;
  std::optional<Duration> took;
  /// The most that its last reply may have taken, even if that may have been another's.
  Duration needs{};
  /// Once masters have had values from all of its addresses.
  std::optional<Block> block;
  /// In how many of the device's silent spells it has gone unanswered since its last reply.
  int misses = 0;
  /// The number of the last of those.
  std::uint64_t missed_spell = 0;
};

/// The records of the reads that a device has been asked most recently.
class ReadRecords {
 public:
  static constexpr std::size_t max_records = 512;

  struct Answered {
    Block block;
    /// 2 where registers have 32 bits, and else 1.
    std::size_t width;
    int misses;
  };

  /// The reads that have brought masters values at a length that their count explains, by address.
  std::vector<Answered> answered() const;
  /// An empty record for a read that is not known.
  const ReadRecord& of(Bytes pdu) const;
  /// Makes a record if there is none.
  ReadRecord& note_try(Bytes pdu, Time now);
  std::size_t size() const { return records_.size(); }
  void forget_digests();
  void forget_misses();
  void clear() { records_.clear(); }

 private:
  std::unordered_map<Digest, ReadRecord> records_;
};

}  // namespace rtugate
