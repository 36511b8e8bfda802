#include "gateway/monitor/advice/line_trouble.hpp"

#include <algorithm>

namespace rtugate {
namespace {

/// A device that has not been asked for so long tells nothing about the line.
constexpr Duration in_use_for = 15min;
/// More in a row are an outage.
constexpr int most_chance_losses = 2;
/// A line that loses one reply in ten does this once in a million times.
constexpr int silences_of_dead_line = 6;
constexpr std::size_t mishaps_of_disturbed_device = 3;

}  // namespace

void LineTrouble::Device::count(bool is_mishap) {
  mishaps <<= 1;
  mishaps[0] = is_mishap;
}

void LineTrouble::add(Address address, Fate fate, Time now) {
  Device& device = devices_[address];
  device.last_asked = now;
  device.failures <<= 1;
  device.failures[0] = fate != Fate::answered;
  if (fate == Fate::lost) device.losses = std::min(device.losses + 1, most_chance_losses + 1);
  if (fate != Fate::answered && fate != Fate::damaged) return;
  if (device.losses > 0 && device.losses <= most_chance_losses && device.last_heard != long_ago)
    device.count(true);
  device.count(fate == Fate::damaged);
  device.losses = device.silences = 0;
  device.last_heard = now;
}

void LineTrouble::met_silence(Address address, bool is_for_serial_master, Time now) {
  Device& device = devices_[address];
  device.silences = std::min(device.silences + 1, most_chance_losses + 1);
  silences_ = std::min(silences_ + 1, silences_of_dead_line);
  if (is_for_serial_master) device.failed_serial_master_at = now;
}

void LineTrouble::heard_late(Address address, Time now) {
  Device& device = devices_[address];
  device.losses = device.silences = 0;
  device.last_heard = now;
}

bool LineTrouble::is_silent(Time now) const {
  if (silences_ < silences_of_dead_line) return false;
  int asked = 0;
  for (const auto& [address, device] : devices_) {
    if (now - device.last_asked > in_use_for) continue;
    if (device.silences == 0) return false;
    ++asked;
  }
  return asked >= 2;
}

int LineTrouble::disturbed_devices(Time now) const {
  int heard = 0;
  int disturbed = 0;
  for (const auto& [address, device] : devices_) {
    if (now - device.last_heard > in_use_for) continue;
    ++heard;
    if (device.mishaps.count() >= mishaps_of_disturbed_device) ++disturbed;
  }
  return disturbed >= 2 && 2 * disturbed >= heard ? disturbed : 0;
}

bool LineTrouble::mostly_fails(Address address) const {
  const auto& failures = devices_.at(address).failures;
  return 2 * failures.count() >= failures.size() || (failures[0] && failures[1] && failures[2]);
}

bool LineTrouble::is_alone_in_failing(Address address, Time now) const {
  const bool has_many = devices_.at(address).mishaps.count() >= 2 * mishaps_of_disturbed_device;
  return mostly_fails(address) || std::ranges::all_of(devices_, [&](const auto& other) {
           return other.first == address || now - other.second.last_heard > in_use_for ||
                  (has_many && other.second.mishaps.none());
         });
}

bool LineTrouble::is_absent(Address address) const {
  const auto found = devices_.find(address);
  return found != devices_.end() &&
         found->second.silences > (found->second.last_heard == long_ago ? 0 : most_chance_losses);
}

std::vector<std::uint8_t> LineTrouble::absent_since(Time since) const {
  std::vector<std::uint8_t> absent;
  for (const auto& [address, device] : devices_) {
    if (device.failed_serial_master_at >= since && is_absent(address))
      absent.push_back(number(address));
  }
  return absent;
}

}  // namespace rtugate
