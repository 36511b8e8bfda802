#pragma once

#include <array>
#include <map>
#include <memory>
#include <string>

#include "gateway/monitor/advice/evidence.hpp"
#include "gateway/monitor/records/device_stats.hpp"
#include "gateway/monitor/records/line_use.hpp"

namespace rtugate {

struct Distribution {
  static constexpr std::array bounds{0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1,
                                     0.25,  0.5,    1.0,   2.5,  5.0,   10.0};
  std::array<std::uint64_t, bounds.size() + 1> counts{};
  double sum = 0;

  void add(Duration duration);
};

/// The units under which masters know each address of a line, at any listener.
using Units = std::map<Address, Ranges>;
Units units_of(const std::string& line, const Settings& settings);

/// A device's state, as operators are told it.
enum class Presence { up, silent, offline, unknown, unreachable, unheard };
inline constexpr std::array<std::string_view, 6> presence_names{
    "up", "silent", "offline", "unknown", "unreachable", "unheard"};

struct LineStats {
  std::shared_ptr<const LineSettings> settings;
  std::shared_ptr<const Units> units;
  /// Since the record was made.
  Time watched_since = long_ago;
  bool up = false;
  Time up_since = long_ago;
  std::string problem;
  Echo echo = Echo::automatic;
  std::size_t queue_length = 0;
  LineUse use;
  /// The last good reply of any device.
  Time last_good = long_ago;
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

  // These are for an address in `devices`.

  Presence presence(Address address, Time now) const;
  bool is_up(Address address, Time now) const {
    return up && presence(address, now) == Presence::up && !is_down(address, now);
  }
  /// Whether it has failed for long enough to be a fault. False while the line itself is down, and
  /// for an address that is not known.
  bool is_down(Address address, Time now) const;
  /// Whether it is configured or has been heard, and so no mistyped unit.
  bool is_known(Address address) const;
  bool is_worth_keeping(Address address, Time now) const;
  /// "21", "1-3, 7", or empty.
  std::string units_text(Address address) const;
  /// "address 7 (boiler, unit 21)".
  std::string words_for(Address address) const;
};

}  // namespace rtugate
