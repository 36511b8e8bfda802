#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "gateway/core/network_observer.hpp"
#include "gateway/monitor/advice/diagnosis.hpp"
#include "gateway/monitor/events/line_events.hpp"
#include "gateway/monitor/records/frame_record.hpp"
#include "gateway/monitor/records/line_stats.hpp"
#include "gateway/monitor/records/timeout_news.hpp"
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

/// All that is kept about one line. Readers hold its lock only to copy.
class LineRecord : public LineObserver {
 public:
  LineRecord(std::shared_ptr<EventList> events, Time now);

  void apply(const LineSettings& settings, Units units, const std::vector<MasterRule>& rules);
  /// Call it about once a second. With `is_last`, no event waits any longer.
  void review(Time now, bool is_last = false);
  void master_gave_up(Address address, Duration waited, Time at);
  void serial_master_gave_up(Address address, const MissedTurn& turn, Time at);

  LineStats stats() const;
  bool is_up() const;
  std::shared_ptr<const LineSettings> settings() const;
  std::vector<TrafficEntry> traffic() const;
  /// Of all lines.
  static std::uint64_t last_traffic_id();
  std::vector<CapturedFrame> frames() const;

  void port_changed(bool up, std::string_view problem) override;
  void closed_early(Duration after, Time at) override;
  void echo_changed(Echo echo) override;
  void devices_replaced() override;
  void device_changed(Address address, DeviceState state) override;
  void timeouts_changed(Address address, const Timeouts& timeouts) override;
  void step_changed(Address address, const Step& step) override;
  void request_waits(Address address, const Wait& wait) override;
  void blocks_changed(Address address, std::span<const LearnedBlock> blocks) override;
  void queue_changed(std::size_t length) override;
  void wire_bytes(const WireBytes& bytes) override;
  void transaction_ended(const Transaction& transaction) override;
  void overheard(const Transaction& transaction) override;
  void request_completed(const CompletedRequest& completed) override;

 private:
  TrafficEntry& next_entry(Time at, std::optional<Address> address);
  void add_entry(const Transaction& transaction, bool is_overheard);
  void count_for_device(const Transaction& transaction);
  void count_write(const Transaction& transaction);
  void drop_idle_devices();
  void tell_of_advice();
  void note_doubt(Address address, std::optional<Duration> lost, Time now);
  void log_timeout(Address address);

  mutable std::mutex mutex_;
  LineStats stats_;
  /// It begins anew with each `apply`.
  std::optional<Diagnosis> diagnosis_;
  Ring<TrafficEntry, 128> traffic_;
  FrameRecord frames_;
  Frame sent_;
  Frame received_;
  std::map<Address, TimeoutNews> timeout_news_;
  LineEvents events_;
  /// The latest that it has been told, which stands in for a clock.
  Time now_;
};

}  // namespace rtugate
