#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "gateway/core/network_observer.hpp"
#include "gateway/monitor/advice/diagnosis.hpp"
#include "gateway/monitor/records/frame_record.hpp"
#include "gateway/monitor/records/timeout_news.hpp"
#include "gateway/monitor/ring.hpp"

namespace rtugate {

struct Distribution {
  static constexpr std::array bounds{0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1,
                                     0.25,  0.5,    1.0,   2.5,  5.0,   10.0};
  std::array<std::uint64_t, bounds.size() + 1> counts{};
  double sum = 0;

  void add(Duration duration);
};

struct DeviceStats {
  std::optional<DeviceState> state;
  Step step;
  /// Of the oldest request that waits for it.
  Wait wait;
  /// When a frame of its own last came, even a late, damaged or odd one.
  std::optional<Time> last_seen;
  std::optional<Outcome> last_transaction;
  /// That transaction failed, though a good frame came in place of its reply.
  bool answers_oddly = false;
  std::array<std::uint64_t, outcome_names.size()> requests{};
  std::uint64_t damaged_replies = 0;
  std::uint64_t reads_asked_again = 0;
  /// Requests whose master left, or asked again, before it had their reply.
  std::uint64_t given_up = 0;
  /// In milliseconds; negative where no reply came.
  Ring<float, 60> response_times;
  /// Nothing while its settings say it all.
  std::optional<Timeouts> learned;
  /// The first `max_blocks`.
  std::vector<LearnedBlock> blocks;
  /// When the newest `max_blocks` were last overheard.
  std::map<Block, Time> heard;
  static constexpr std::size_t max_blocks = 64;

  Timeouts timeouts(const DeviceSettings& settings) const {
    const bool applies = learned && settings.timeout_rule != TimeoutRule::fixed;
    return applies ? *learned : Timeouts{settings.response_timeout};
  }
};

struct MasterUse {
  std::shared_ptr<const Master> master;
  Duration busy{};
};

struct LineStats {
  static constexpr Duration load_step = 5s;
  static constexpr std::int64_t load_steps = 60;
  static constexpr Duration use_period = 30s;

  std::shared_ptr<const LineSettings> settings;
  bool up = false;
  std::string problem;
  Echo echo = Echo::automatic;
  std::size_t queue_length = 0;
  Duration busy{};
  /// By the number of the `load_step` since the clock began.
  std::map<std::int64_t, Duration> recent_busy;
  /// By master id, for the present `use_period` and the one before.
  std::array<std::map<std::uint64_t, MasterUse>, 2> use;
  std::int64_t use_period_number = 0;
  std::array<std::uint64_t, discard_names.size()> discarded{};
  std::uint64_t transactions = 0;
  std::uint64_t retries = 0;
  /// By `CompletedRequest::Saving`.
  std::array<std::uint64_t, 4> reads_saved{};
  /// By `Purpose`: those that failed, and those that worked.
  std::array<std::array<std::uint64_t, 2>, purpose_names.size()> own_reads{};
  /// Another master's transactions, by outcome.
  std::array<std::uint64_t, outcome_names.size()> overheard{};
  Distribution request_duration;
  Distribution queue_wait;
  /// Those that are configured or have been asked.
  std::map<Address, DeviceStats> devices;
  Evidence evidence;
};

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
  void apply(const LineSettings& settings);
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
  void count_use(const Transaction& transaction);
  void note_doubt(Address address, std::optional<Duration> lost, Time now);
  void note_unheard(const Request& request, Time now);
  void log_timeout(Address address);

  mutable std::mutex mutex_;
  LineStats stats_;
  Diagnosis diagnosis_;
  Ring<TrafficEntry, 128> traffic_;
  FrameRecord frames_;
  Frame sent_;
  Frame received_;
  /// The last that was overheard for each address, and when.
  std::map<Address, std::pair<Pdu, Time>> writes_;
  std::map<Address, TimeoutNews> timeout_news_;
  /// When the wire was last used, which stands in for a clock.
  Time last_bytes_at_ = long_ago;
};

}  // namespace rtugate
