#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "gateway/core/line_observer.hpp"
#include "gateway/monitor/ring.hpp"

namespace rtugate {

/// A transaction, or bytes that were discarded.
struct TrafficEntry {
  /// Rises across all lines.
  std::uint64_t id = 0;
  Time at;
  std::optional<Address> address;
  std::optional<Discard> discarded;
  Outcome outcome{};
  Unit unit{};
  /// Null if no master was waiting for it.
  std::shared_ptr<const Master> master;
  Purpose purpose{};
  bool is_overheard = false;
  Duration duration{};
  bool is_retry = false;
  bool is_asked_again = false;
  bool was_overdue = false;
  std::size_t requests = 0;
  std::vector<std::uint8_t> request;
  std::vector<std::uint8_t> reply;
  /// As on the wire.
  std::vector<std::uint8_t> sent;
  std::vector<std::uint8_t> received;
};

/// The last entries of one line.
class TrafficLog {
 public:
  /// Of all lines.
  static std::uint64_t last_id();

  /// `kept` is as much of the bytes as is shown. Those that were not discarded wait for their
  /// transaction.
  void add(const WireBytes& bytes, Bytes kept);
  void add(const Transaction& transaction, bool is_overheard);
  std::vector<TrafficEntry> copy() const { return entries_.copy(); }

 private:
  TrafficEntry& next_entry(Time at, std::optional<Address> address);

  Ring<TrafficEntry, 128> entries_;
  Frame sent_;
  Frame received_;
};

}  // namespace rtugate
