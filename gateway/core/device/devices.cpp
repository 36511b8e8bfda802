#include "gateway/core/device/devices.hpp"

#include <algorithm>
#include <utility>

#include "common/modbus/functions.hpp"

namespace rtugate {

void PortDevices::inherit_owed(const PortDevices& other) {
  closed_at = std::max(closed_at, other.closed_at);
  for (const auto& [address, device] : other.devices) {
    if (!device.owed().all().empty()) devices[address].step_keeper().owed().inherit(device.owed());
  }
}

Device& Devices::operator[](Address address) {
  const auto [entry, is_new] = port_.devices.try_emplace(address);
  if (is_new) entry->second.configure(line_.settings, address);
  entry->second.note_echo(is_echo_known_);
  return entry->second;
}

const Device* Devices::find(Address address) const {
  const auto found = port_.devices.find(address);
  return found == port_.devices.end() ? nullptr : &found->second;
}

std::size_t Devices::longest_owed(Time now) const {
  std::size_t size = 0;
  for (const auto& [address, device] : port_.devices) {
    size = std::max(size, device.owed().longest(now));
  }
  return size;
}

Time Devices::windows_end_at() const {
  Time last = long_ago;
  for (const auto& [address, device] : port_.devices) {
    last = std::max(last, device.owed().latest(&OwedReply::window_ends));
  }
  return last;
}

std::optional<Address> Devices::who_owes(std::uint16_t tag, std::uint16_t mask) const {
  std::optional<Address> owing;
  Time newest = long_ago;
  for (const auto& [address, device] : port_.devices) {
    for (const OwedReply& owed : device.owed().all()) {
      const Transmission& sent = owed.transmission;
      if ((sent.tag & mask) != (tag & mask) || sent.started < newest) continue;
      owing = address;
      newest = sent.started;
    }
  }
  return owing;
}

bool Devices::may_send_as(Address device, Address carried) const {
  return device == carried || (!with_reply_address_.empty() &&
                               line_.settings.device(device).reply_address.allows(carried));
}

Address Devices::owner_of(Address carried) const {
  const auto found = std::ranges::find(with_reply_address_, carried, [this](Address device) {
    return line_.settings.device(device).reply_address.other;
  });
  return found == with_reply_address_.end() ? carried : *found;
}

std::optional<Address> Devices::sender_of(Address carried, const Reply& reply,
                                          std::optional<Address> asked) const {
  // Some Modbus TCP devices answer with a unit id of their own.
  if (reply.tag) return who_owes(*reply.tag).value_or(carried);
  const Address owner = owner_of(carried);
  if (owner == asked || with_reply_address_.empty()) return owner;
  if (reply.pdu.empty()) return asked && may_send_as(*asked, carried) ? *asked : owner;
  return sender_with_any_address(carried, reply, asked);
}

/// For a frame that a device with the `reply_address` "any" may have sent.
std::optional<Address> Devices::sender_with_any_address(Address carried, const Reply& reply,
                                                        std::optional<Address> asked) const {
  const Address owner = owner_of(carried);
  const auto owes_it = [&](Address address, Time at) {
    const Device* device = find(address);
    return device != nullptr && device->owed().may_settle(reply, at);
  };
  // A device that is known to exist may be later than it is counted on. Only a write of its address
  // can move another there.
  const Device* known = find(owner);
  const bool exists = known != nullptr && known->health().last_heard() != long_ago;
  const auto may_have_moved = [&](Address address) {
    const Device* device = find(address);
    return device != nullptr && std::ranges::any_of(device->owed().all(), [&](const auto& owed) {
             return owed.transmission.pdu[0] == reply.pdu[0] &&
                    writes_address(owed.transmission.pdu, carried);
           });
  };
  if (exists && std::ranges::none_of(with_reply_address_, may_have_moved)) return owner;
  const Time owners_time = exists ? long_ago : reply.began;
  Address sender = owner;
  for (const Address other : with_reply_address_) {
    if (other == owner || !may_send_as(other, carried) || !owes_it(other, reply.began)) continue;
    // Two devices keep no order between them, so counting cannot tell their replies apart.
    if (sender != owner || owes_it(owner, owners_time)) return std::nullopt;
    sender = other;
  }
  // A strange address in another device's turn may be that one's mistake.
  return sender == asked.value_or(sender) ? sender : owner;
}

bool Devices::another_may_have_sent(const Reply& reply, Address sender) const {
  return std::ranges::any_of(port_.devices, [&](const auto& entry) {
    const auto& [address, device] = entry;
    return address != sender && device.health().state() != DeviceState::offline &&
           device.owed().may_settle(reply, reply.began);
  });
}

bool Devices::is_line_of_use_beside(Address address) const {
  const Device* device = find(address);
  return device == nullptr || device->health().state() != DeviceState::offline ||
         std::ranges::any_of(port_.devices, [](const auto& entry) {
           return entry.second.health().state() == DeviceState::up;
         });
}

void Devices::sent(const Transmission& transmission) {
  Device& device = (*this)[transmission.address];
  if (!is_read(transmission.pdu) && write_reaches_all(transmission.is_broadcast)) {
    for (auto& [address, any] : port_.devices) any.note_write();
  } else if (!is_read(transmission.pdu)) {
    device.note_write();
  }
  device.sent(transmission);
}

void Devices::update(Device& device, Time now, const auto& change) {
  const Address address = device.facts().address;
  const Health before = device.health();
  const Timeouts old_timeouts = device.timing().timeouts();
  const Step old_step = device.step_keeper().step(now);
  change();
  if (const Timeouts timeouts = device.timing().timeouts(); timeouts != old_timeouts)
    line_.observer->timeouts_changed(address, timeouts);
  if (const Step step = device.step_keeper().step(now); step != old_step)
    line_.observer->step_changed(address, step);
  const auto state = device.health().state();
  if (state == before.state()) return;
  line_.observer->device_changed(address, *state);
  // One that was expected back tells nothing new, or each would give the dead ones another try.
  if (state != DeviceState::up || before.is_expected_back()) return;
  for (auto& [any, other] : port_.devices) {
    if (other.health().failed_together_with(before)) other.health().expect_return();
  }
}

std::optional<Verdict> Devices::hear(Address address, const Reply& reply) {
  if (find(address) == nullptr) return std::nullopt;
  Device& device = (*this)[address];
  std::optional<Verdict> verdict;
  update(device, reply.ended, [&] { verdict = device.hear(reply); });
  return verdict;
}

void Devices::ended(const Transmission& transmission, Outcome outcome, bool was_heard, Time now) {
  Device& device = (*this)[transmission.address];
  update(device, now, [&] { device.ended(transmission, outcome, was_heard, now); });
}

Refresh Devices::plan_refresh(const std::function<bool(Address)>& is_waiting_for, Time now) {
  Refresh first;
  if (!any_refreshes_) return first;
  for (auto& [address, device] : port_.devices) {
    const Refresh next = device.planner().plan_refresh(now);
    if (next.due < first.due && !is_waiting_for(address)) first = next;
  }
  return first;
}

void Devices::learn_poll(const Request& request, Bytes reply, bool was_in_memory, Time now) {
  Device& device = (*this)[request.address];
  device.memory().learn_poll(request, reply, was_in_memory, now);
  const bool shows_blocks = device.settings().read_ahead || device.settings().refresh;
  if (!shows_blocks || !shareable_block(request.pdu)) return;
  unreported_.insert(request.address);
  next_report_ = std::min(next_report_, now + 250ms);
}

void Devices::clear_caches() {
  for_all_memories([](ReadMemory& memory) { memory.forget(); });
}

void Devices::report(Time now) {
  if (now < next_report_) return;
  next_report_ = never;
  for (const Address address : std::exchange(unreported_, {})) {
    line_.observer->blocks_changed(address, (*this)[address].planner().blocks(now));
  }
}

void Devices::port_opened(Time now) {
  for (auto& [address, device] : port_.devices) device.port_reopened(port_.closed_at, now);
}

void Devices::settings_changed() {
  any_caches_ =
      line_.settings.any_device([](const DeviceSettings& one) { return one.cache > Duration{}; });
  any_refreshes_ = line_.settings.any_device([](const DeviceSettings& one) { return one.refresh; });
  with_reply_address_.clear();
  for (const auto& [address, settings] : line_.settings.devices) {
    if (settings.reply_address != ReplyAddress{}) with_reply_address_.push_back(address);
  }
  for (auto& [address, device] : port_.devices) {
    device.configure(line_.settings, address);
    unreported_.insert(address);
    next_report_ = long_ago;
    const auto state = device.health().state();
    if (!state) continue;
    line_.observer->device_changed(address, *state);
    line_.observer->timeouts_changed(address, device.timing().timeouts());
  }
}

PortDevices Devices::exchange_devices(PortDevices other) {
  std::swap(other, port_);
  if (!other.devices.empty()) line_.observer->devices_replaced();
  // This line numbers its requests anew.
  for (auto& [address, device] : port_.devices) device.step_keeper().owed().forget_request_ids();
  settings_changed();
  return other;
}

}  // namespace rtugate
