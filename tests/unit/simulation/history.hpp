#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "tests/unit/simulation/run.hpp"

namespace rtugate::test {

/// One transmission, and what the device and the gateway made of it.
struct Exchange {
  Time at;
  Data request;
  bool is_write;
  /// What the device answered, or would have if it had heard a read.
  Data truth;
  /// The frame that it made of that, before any fault.
  Data frame;
  /// When the device sent its reply, whole or not.
  Time reply_begins = never;
  Time reply_ends = never;
  /// When the gateway ended the transaction, and the reply that it took, if any.
  Time ended = never;
  Data taken;
};

/// Every byte that the wire has brought, and when it reached the gateway.
class Tape {
 public:
  void record(Bytes bytes, Time now) {
    for (const std::uint8_t value : bytes) bytes_.push_back({value, now});
  }
  /// How many are still on their way.
  std::size_t pending() const { return bytes_.size() - passed_; }
  Data pass(std::size_t count, Time now) {
    Data passed(count);
    for (std::uint8_t& value : passed) {
      value = bytes_[passed_].value;
      bytes_[passed_++].arrived = now;
    }
    return passed;
  }
  void lose_pending() { bytes_.resize(passed_); }

  /// All that has reached the gateway of what was on the wire in that span.
  Data on_wire(Time from, Time until) const { return between(&Byte::on_wire, from, until); }
  Data arrived(Time from, Time until) const { return between(&Byte::arrived, from, until); }
  /// When the last of that reached the gateway; `never` if none has.
  Time arrival(Time from, Time until) const {
    const auto part = span(&Byte::on_wire, from, until);
    return part.empty() ? never : part.back().arrived;
  }

 private:
  struct Byte {
    std::uint8_t value;
    Time on_wire;
    Time arrived = never;
  };

  std::span<const Byte> span(Time Byte::* time, Time from, Time until) const {
    const auto passed = std::span(bytes_).first(passed_);
    const auto first = std::ranges::lower_bound(passed, from, {}, time);
    return {first, std::ranges::upper_bound(first, passed.end(), until, {}, time)};
  }
  Data between(Time Byte::* time, Time from, Time until) const {
    Data values;
    for (const Byte& byte : span(time, from, until)) values.push_back(byte.value);
    return values;
  }

  std::vector<Byte> bytes_;
  std::size_t passed_ = 0;
};

/// What has really happened on a line. The oracles judge by it.
struct History {
  std::vector<Exchange>& of(Address address) { return exchanges.at(number(address)); }
  const std::vector<Exchange>& of(Address address) const { return exchanges.at(number(address)); }

  /// By address. A broadcast stands with each.
  std::array<std::vector<Exchange>, number(absent_device) + 1> exchanges;
  Tape tape;
  /// When the gateway dropped what it had of a frame, since its port was opened again.
  std::vector<Time> reopenings;
};

}  // namespace rtugate::test
