#pragma once

#include "common/modbus/ascii.hpp"
#include "common/simulator/faults.hpp"
#include "tests/unit/simulation/dice.hpp"
#include "tests/unit/simulation/oracle.hpp"

namespace rtugate::test {

/// What can go wrong with the replies of a framing. TCP neither damages nor loses part of a frame.
inline sim::Fault random_fault(Framing framing, Dice& dice, Oracle& oracle) {
  const auto strangers = [framing](std::string_view pdu) {
    return data_of((framing == Framing::rtu ? rtu_frame(Address{9}, hex(pdu))
                                            : ascii_frame(Address{9}, hex(pdu))));
  };
  const int roll = dice.roll(80);
  if (roll == 0) return sim::silent();
  if (roll <= 2) return sim::late(1ms * dice.roll(200));
  if (roll == 3)
    return sim::split(1 + dice.roll(8), 1ms * dice.roll(framing == Framing::ascii ? 900 : 50));
  if (framing == Framing::mbap) {
    if (roll == 4) return sim::wrapped(hex("0001 0007 0002 01 03"), {});  // another protocol's
    if (roll > 5) return sim::late({});
    return [again = 1ms * dice.roll(100)](const sim::Heard&, const Data& frame) {
      return std::vector<sim::Burst>{{frame}, {frame, again}};
    };
  }
  if (roll == 4) return sim::damaged();
  if (roll == 5) return sim::cut_off(1 + dice.roll(8));
  if (roll == 6) return sim::wrapped({0, dice.byte()}, {dice.byte()});
  if (roll == 7) return sim::wrapped(strangers("03 02 0BAD"), strangers("06 0001 0002"));
  if (roll == 8) {
    Data babble(1 + dice.roll(300));
    std::ranges::generate(babble, [&] { return dice.byte(); });
    oracle.made_noise(babble);
    return sim::instead(babble);
  }
  if (roll == 9 && framing == Framing::rtu) return sim::from_address(Address{9});
  if (roll == 10 && framing == Framing::rtu) return sim::swapped_crc();
  return sim::late({});
}

}  // namespace rtugate::test
