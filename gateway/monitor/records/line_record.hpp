#pragma once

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
#include "gateway/monitor/records/traffic_log.hpp"

namespace rtugate {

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
  TrafficLog traffic_;
  FrameRecord frames_;
  std::map<Address, TimeoutNews> timeout_news_;
  LineEvents events_;
  /// The latest that it has been told, which stands in for a clock.
  Time now_;
};

}  // namespace rtugate
