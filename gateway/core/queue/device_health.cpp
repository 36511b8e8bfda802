#include "gateway/core/queue/device_health.hpp"

#include <algorithm>
#include <string_view>

#include "common/modbus/functions.hpp"

namespace rtugate {
namespace {

/// For each device.
constexpr std::size_t max_failed_reads = 512;
/// Probes get one part of the line in 13, which stays under a tenth over short stretches too.
constexpr int rest_per_probe = 12;

std::size_t hash_of(Bytes pdu) {
  return std::hash<std::string_view>()({reinterpret_cast<const char*>(pdu.data()), pdu.size()});
}

DeviceState state_after(int timeouts_in_a_row, const DeviceSettings& settings) {
  if (timeouts_in_a_row == 0) return DeviceState::up;
  const bool offline = settings.offline_after > 0 && timeouts_in_a_row >= settings.offline_after;
  return offline ? DeviceState::offline : DeviceState::silent;
}

}  // namespace

void DeviceHealth::heard(Address address) {
  Device& device = devices_[address];
  if (device.state == DeviceState::up) return;
  device = {};
  if (best_claim_ && best_claim_->address == address) best_claim_.reset();
}

void DeviceHealth::stayed_silent(Address address, Bytes pdu, const DeviceSettings& settings,
                                 Time now) {
  Device& device = devices_[address];
  if (device.state != DeviceState::offline) {
    device.timeouts_in_a_row = std::min(device.timeouts_in_a_row, settings.offline_after) + 1;
  }
  device.state = state_after(device.timeouts_in_a_row, settings);
  device.last_silence = now;
  if (best_claim_ && best_claim_->address == address) best_claim_.reset();  // it has had its turn
  if (!is_read(pdu)) return;
  auto& failed = device.failed_reads;
  failed[hash_of(pdu)] = now;
  if (failed.size() > max_failed_reads) {
    failed.erase(std::ranges::min_element(failed, {}, [](auto& entry) { return entry.second; }));
  }
}

void DeviceHealth::reconsider(const LineSettings& settings) {
  for (auto& [address, device] : devices_) {
    device.state = state_after(device.timeouts_in_a_row, settings.device(address));
  }
}

std::optional<DeviceState> DeviceHealth::state(Address address) const {
  const auto found = devices_.find(address);
  return found == devices_.end() ? std::nullopt : std::optional(found->second.state);
}

bool DeviceHealth::has_failed(Address address, Bytes pdu) const {
  return state(address) == DeviceState::offline &&
         devices_.at(address).failed_reads.contains(hash_of(pdu));
}

void DeviceHealth::note_request(Address address, Time now) {
  if (state(address) == DeviceState::up) last_live_request_ = now;
}

bool DeviceHealth::is_line_wanted(const DeviceSettings& offline_device, Time now) const {
  // A master that polls each second, and sits through a probe in between, is still polling.
  return now - last_live_request_ < 1s + 2 * offline_device.response_timeout;
}

bool DeviceHealth::take_turn(Address address, Bytes pdu, const DeviceSettings& settings,
                             bool can_go, Time now) {
  const Device& device = devices_.at(address);
  const Claim claim{{device.last_silence, device.failed_reads.at(hash_of(pdu))}, address};
  if (!best_claim_ || claim.last_tried <= best_claim_->last_tried) best_claim_ = claim;
  if (!can_go || now < next_probe_at_) return false;
  if (claim.last_tried != best_claim_->last_tried) {
    // The read whose turn it is may have to outwait the late-reply guard, or may never come again.
    const Duration patience = settings.response_timeout + settings.effective_late_reply_window();
    if (!turn_kept_since_) turn_kept_since_ = now;
    if (now - *turn_kept_since_ < 2 * patience) return false;
  }
  best_claim_.reset();
  turn_kept_since_.reset();
  charge_probe(settings.response_timeout, now);
  return true;
}

void DeviceHealth::charge_probe(Duration cost, Time now) {
  next_probe_at_ = now + rest_per_probe * cost;
}

}  // namespace rtugate
