#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <unordered_map>
#include <utility>

#include "config/settings.hpp"
#include "gateway/core/line_observer.hpp"

namespace rtugate {

/// Knows which devices are offline and which reads failed on them, and deals out the turns at
/// trying those again.
class DeviceHealth {
 public:
  void heard(Address address);
  void stayed_silent(Address address, Bytes pdu, const DeviceSettings& settings, Time now);
  /// Applies a changed `offline_after`.
  void reconsider(const LineSettings& settings);

  /// Nothing before its first transaction.
  std::optional<DeviceState> state(Address address) const;
  /// Whether the device is offline and has already left this read unanswered.
  bool has_failed(Address address, Bytes pdu) const;

  void note_request(Address address, Time now);
  /// Whether a device that answers was asked so recently that it is being polled.
  bool is_line_wanted(const DeviceSettings& offline_device, Time now) const;

  /// Whether a read that `has_failed` may go out now. If not, it is in line for a later turn.
  bool take_turn(Address address, Bytes pdu, const DeviceSettings& settings, bool can_go, Time now);
  /// Keeps further probes off the line for long enough to make up for one of this cost.
  void charge_probe(Duration cost, Time now);

 private:
  struct Device {
    DeviceState state = DeviceState::up;
    int timeouts_in_a_row = 0;
    Time last_silence = long_ago;
    /// When each read last failed, by the hash of its PDU.
    std::unordered_map<std::size_t, Time> failed_reads;
  };

  /// The claim that has waited longest wins: first by device, then by read.
  struct Claim {
    std::pair<Time, Time> last_tried;
    Address address;
  };

  std::map<Address, Device> devices_;
  Time last_live_request_ = long_ago;
  Time next_probe_at_ = long_ago;
  std::optional<Claim> best_claim_;
  /// Since when a turn has been kept for the best claim.
  std::optional<Time> turn_kept_since_;
};

}  // namespace rtugate
