#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "gateway/core/device/device.hpp"
#include "gateway/core/line_context.hpp"

namespace rtugate {

/// What is known about the devices behind one port. It belongs to the port, and can pass from one
/// line to another.
struct PortDevices {
  std::map<Address, Device> devices;
  Time closed_at = long_ago;

  /// The other port may be this one under another name, so what is owed there is owed here.
  void inherit_owed(const PortDevices& other);
};

/// The devices of one line, and the few things that concern several of them. It reports their
/// changes to the line's observer.
class Devices {
 public:
  explicit Devices(const LineContext& line) : line_(line) { settings_changed(); }

  const LineSettings& line() const { return line_.settings; }
  Device& operator[](Address address);
  /// Null for one that has never been asked for.
  const Device* find(Address address) const;
  /// How long the longest PDU may be that any of them owes; 0 if none owes one.
  std::size_t longest_owed(Time now) const;
  /// When the last window for a late reply ends.
  Time windows_end_at() const;
  /// The one that has last come to owe a reply whose transaction id has these bits.
  std::optional<Address> who_owes(std::uint16_t tag, std::uint16_t mask = 0xFFFF) const;
  /// Those that have a `reply_address`.
  std::span<const Address> with_reply_address() const { return with_reply_address_; }
  /// Whether a reply of the device may carry that address.
  bool may_send_as(Address device, Address carried) const;
  /// The device that has this address as its `reply_address`, or else the address itself.
  Address owner_of(Address carried) const;
  /// Whose reply a frame may be, while that device is `asked`. Nothing if it may be either of
  /// two's.
  std::optional<Address> sender_of(Address carried, const Reply& reply,
                                   std::optional<Address> asked) const;
  /// Whether another device than `sender`, which is not offline, owes such a reply.
  bool another_may_have_sent(const Reply& reply, Address sender) const;
  /// A Modbus TCP device often answers to several unit ids.
  bool write_reaches_all(bool is_broadcast) const {
    return is_broadcast || line_.settings.framing == Framing::mbap;
  }

  /// Whether anything could be answered in the time that a failing read to this address takes.
  bool is_line_of_use_beside(Address address) const;

  // As in `Device`.
  void sent(const Transmission& transmission);
  std::optional<Verdict> hear(Address address, const Reply& reply);
  void ended(const Transmission& transmission, Outcome outcome, bool was_heard, Time now);

  /// Finds the refresh that is due first, of the devices that no request `is_waiting_for`.
  Refresh plan_refresh(const std::function<bool(Address)>& is_waiting_for, Time now);
  /// A master's read has had this reply.
  void learn_poll(const Request& request, Bytes reply, bool was_in_memory, Time now);
  void for_all_memories(const auto& change) {
    for (auto& [address, device] : port_.devices) change(device.memory());
  }
  void clear_caches();
  bool any_caches() const { return any_caches_; }
  /// Tells the observer of learned blocks, if it is `next_report`.
  void report(Time now);
  Time next_report() const { return next_report_; }

  void note_echo(bool is_known) { is_echo_known_ = is_known; }
  void port_opened(Time now);
  void port_closed(Time now) { port_.closed_at = now; }
  void settings_changed();
  /// Only while the port is closed. Gives what it knew before.
  PortDevices exchange_devices(PortDevices other);

 private:
  std::optional<Address> sender_with_any_address(Address carried, const Reply& reply,
                                                 std::optional<Address> asked) const;
  /// Makes the change to the device, and reports what it has brought about.
  void update(Device& device, Time now, const auto& change);

  const LineContext& line_;
  std::vector<Address> with_reply_address_;
  PortDevices port_;
  bool is_echo_known_ = false;
  bool any_caches_ = false;
  bool any_refreshes_ = false;
  std::set<Address> unreported_;
  Time next_report_ = never;
};

}  // namespace rtugate
