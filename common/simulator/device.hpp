#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "common/base/time.hpp"
#include "common/modbus/functions.hpp"
#include "common/simulator/quirks.hpp"

namespace rtugate::sim {

using Data = std::vector<std::uint8_t>;

/// A Modbus device that keeps state. It has functions 1-6, 8, 15, 16, 22-24 and 43/14.
class Device {
 public:
  explicit Device(Address own) : address(own) {}

  Pdu execute(Bytes request);

  /// Until written, it differs by device and place, so that a reply to another request shows.
  std::uint16_t value(Table table, std::uint16_t place) const;
  void set(Table table, std::uint16_t place, std::uint16_t value);
  /// All that has been set, by table and place.
  const std::map<std::pair<Table, std::uint16_t>, std::uint16_t>& changes() const {
    return changes_;
  }

  Address address;
  /// From the end of t3.5 to the start of its reply.
  Duration latency = 2ms;
  /// Of each table.
  int size = 0x10000;
  /// If set, it hears nothing at another rate.
  std::optional<int> baud;
  /// If not, it hears nothing.
  bool has_power = true;
  /// If set, how many more requests it takes while it works on one. With 0 it is deaf meanwhile.
  std::optional<std::size_t> buffer;
  /// Registers from here on have 32 bits, so that a reply is longer than its request predicts.
  int wide_from = 0x10000;
  /// A longer read of registers gets zeros from this many on.
  int fills_from = 0x10000;
  /// If so, it gets nothing but zeros.
  bool fills_wholly = false;
  /// If set, it gives each value that has not been written.
  std::function<std::uint16_t(Table, std::uint16_t place)> unwritten;
  /// If set, it may change the device as each request comes.
  std::function<void(Device&)> before_request;
  Quirks quirks;
  /// If set, a write to this register gives it another address, from which it acknowledges.
  std::optional<std::uint16_t> address_register;
  /// Replies by request, which go before all else.
  std::map<Data, Data> canned;

 private:
  Pdu access_blocks(Bytes request);
  void write(Bytes request, const Block& block);
  Pdu read(std::uint8_t function, const Block& block) const;
  Pdu diagnose(Bytes request) const;
  Pdu read_fifo(Bytes request) const;

  std::map<std::pair<Table, std::uint16_t>, std::uint16_t> changes_;
  std::uint16_t requests_ = 0;
};

}  // namespace rtugate::sim
