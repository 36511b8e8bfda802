#pragma once

#include <algorithm>
#include <map>

#include "common/modbus/ascii.hpp"
#include "common/modbus/rtu.hpp"
#include "config/settings.hpp"
#include "tests/support/hex.hpp"
#include "tests/unit/simulation/dice.hpp"

namespace rtugate::test {

/// A wire whose master is another, as the gateway's adapter delivers it: in batches, and now and
/// then damaged where the others heard it well.
class ForeignWire {
 public:
  ForeignWire(Framing framing, Dice& dice)
      : port{.framing = framing},
        batch(dice.one_of({1ms, 4ms, 16ms})),
        dice_(dice),
        damages_one_in_(dice.one_of({20U, 200U, 1U << 30})),
        lacks_bias_(dice.one_in(4)) {
    port.defaults.wire = {dice.one_of({9600, 19200, 115200}), {}};
  }

  Data frame(Address address, Bytes pdu) const {
    return data_of(port.framing == Framing::rtu ? rtu_frame(address, pdu)
                                                : ascii_frame(address, pdu));
  }

  /// Sends once the wire is free, and gives the frame's end.
  Time send(Data bytes, Time at) {
    const Wire& wire = port.defaults.wire;
    at = std::max(at, free_at());
    busy_until_ = at + wire.time_of(bytes.size());
    if (dice_.one_in(damages_one_in_)) damage(bytes);
    if (lacks_bias_) bytes.insert(bytes.begin(), 0);
    for (std::size_t index = 0; index < bytes.size(); ++index) {
      const Duration clock = std::min(at + wire.time_of(index + 1), busy_until_).time_since_epoch();
      deliveries_[Time((clock / batch + 1) * batch)].push_back(bytes[index]);
    }
    return busy_until_;
  }

  Time free_at() const { return busy_until_ + port.defaults.wire.t35(); }
  Time next_delivery() const { return deliveries_.empty() ? never : deliveries_.begin()->first; }
  Data deliver() { return deliveries_.extract(deliveries_.begin()).mapped(); }

  LineSettings port;
  const Duration batch;

 private:
  void damage(Data& bytes) {
    const int place = dice_.roll(bytes.size());
    if (dice_.one_in(4)) {
      bytes.erase(bytes.begin() + place);
    } else {
      bytes[place] ^= static_cast<std::uint8_t>(1 << dice_.roll(8));
    }
  }

  Dice& dice_;
  unsigned damages_one_in_;
  bool lacks_bias_;
  Time busy_until_ = long_ago;
  std::map<Time, Data> deliveries_;
};

}  // namespace rtugate::test
