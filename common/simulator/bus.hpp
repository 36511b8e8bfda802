#pragma once

#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "common/modbus/wire.hpp"
#include "common/simulator/device.hpp"

namespace rtugate::sim {

/// Bytes that are sent without a break, `after` the end of what their sender sent before.
struct Burst {
  Data bytes;
  Duration after{};
};

/// A request as the bus carried it.
struct Heard {
  Time at;
  Address address{};
  Pdu pdu;
  /// Since the last byte that was delivered to the gateway, or that it sent.
  Duration silence_before{};
  int baud = 0;
  /// It met other bytes on the wire, and no device could make it out.
  bool collided = false;
  /// For a `Fault`: the PDU that a device without quirks would answer.
  Pdu answer;
};

/// Turns the frame that a healthy device would send into what is sent.
using Fault = std::function<std::vector<Burst>(const Heard& request, const Data& frame)>;

/// A half-duplex bus with devices on it, or with MBAP framing a Modbus TCP device. It gives bytes
/// their wire time, and has no I/O and no clock.
class Bus {
 public:
  struct Settings {
    Wire wire;
    Framing framing = Framing::rtu;
    /// The adapter hands over what it has received this often, and at the end of a burst.
    Duration batch = 1ms;
    /// If set, the adapter hears the gateway's own bytes, this much late.
    std::optional<Duration> echo;
    /// Behind a TCP port: the connection is closed after each reply.
    bool closes_after_reply = false;
  };

  explicit Bus(const Settings& bus_settings) : settings(bus_settings) {}

  /// Bytes from the gateway, whose port is set to `baud`.
  void write(Bytes bytes, Time now, int baud);
  /// Puts bytes on the wire that no request asked for. Returns when they end.
  Time inject(Bytes bytes, Time start);
  /// Loses all that is on its way.
  void clear();
  /// The device loses the replies that it has yet to send, and is off until `has_power` is set.
  void cut_power(Device& device);

  Time next_delivery() const { return deliveries_.empty() ? never : deliveries_.begin()->first; }
  /// All that is due.
  Data deliver(Time now);

  Settings settings;
  /// Two may have one address.
  std::deque<Device> devices;
  /// Called for each request, before any device acts on it.
  std::function<void(const Heard&)> on_request;
  /// Applied to each reply, if set.
  Fault fault;
  /// Called after `fault`, with the span in which the device will send, unless it stays silent.
  std::function<void(Time begins, Time ends)> on_reply;

 private:
  struct Delivery {
    Data bytes;
    /// When the first of them began.
    Time start;
    std::optional<Address> sender;
  };

  Duration time_of(std::size_t characters) const;
  std::size_t parse_request(Heard& request);
  void carry(Heard request, Bytes frame);
  void answer(Heard request, Time request_end);
  static bool hears(const Device& device, const Heard& request, std::size_t backlog);
  std::deque<Time>& backlog(Address address);
  Time send(Bytes bytes, Time start, std::optional<Address> sender);

  Data unframed_;
  Time frame_began_;
  std::uint16_t transaction_ = 0;
  Time silent_since_ = long_ago;
  std::multimap<Time, Delivery> deliveries_;
  /// When each reply that a device is working on will end.
  std::map<Address, std::deque<Time>> backlogs_;
};

}  // namespace rtugate::sim
