#pragma once

#include "common/modbus/ascii.hpp"
#include "common/modbus/rtu.hpp"
#include "common/simulator/faults.hpp"
#include "tests/unit/simulation/run.hpp"

namespace rtugate::test {

inline Data serial_frame(Framing framing, Address address, Bytes pdu) {
  return data_of(framing == Framing::rtu ? rtu_frame(address, pdu) : ascii_frame(address, pdu));
}

struct NamedFault {
  std::string_view name;
  sim::Fault fault;
};

/// What goes wrong with one reply, if anything. TCP neither damages nor loses part of a frame.
inline std::optional<NamedFault> random_fault(const Scenario& scenario, Dice& dice) {
  const Framing framing = scenario.line.framing;
  const int roll = dice.roll(scenario.fault_sides);
  if (roll == 0) return {{"lost", sim::silent()}};
  if (roll <= 2) return {{"late", sim::late(dice.between(0ms, 200ms))}};
  if (roll == 3) {
    const Duration pause = dice.between(0ms, framing == Framing::ascii ? 900ms : 50ms);
    return {{"split", sim::split(1 + dice.roll(8), pause)}};
  }
  if (framing == Framing::mbap) {
    if (roll == 4)
      return {{"behind another protocol", sim::wrapped(hex("0001 0007 0002 01 03"), {})}};
    // Without ids a second copy passes for the next reply, as the manual says.
    if (roll > 5 || !scenario.line.replies_name_their_request()) return std::nullopt;
    return {{"twice", [again = dice.between(0ms, 100ms)](const sim::Heard&, const Data& frame) {
               return std::vector<sim::Burst>{{frame}, {frame, again}};
             }}};
  }
  if (roll == 4) return {{"damaged", sim::damaged()}};
  if (roll == 5) return {{"cut off", sim::cut_off(1 + dice.roll(8))}};
  if (roll == 6) {
    const Data before{0, dice.byte()};
    return {{"in noise", sim::wrapped(before, {dice.byte()})}};
  }
  // With "any", so does a stranger's frame.
  const bool has_strangers = !scenario.line.device(Address{1}).reply_address.is_any;
  if (roll == 7 && has_strangers) {
    return {{"among other frames",
             sim::wrapped(serial_frame(framing, Address{9}, hex("03 02 0BAD")),
                          serial_frame(framing, Address{9}, hex("06 0001 0002")))}};
  }
  if (roll == 8) {
    Data babble(1 + dice.roll(300));
    std::ranges::generate(babble, [&] { return dice.byte(); });
    return {{"babble", sim::instead(babble)}};
  }
  if (roll == 11) {
    const Data unasked = serial_frame(framing, Address{1}, hex("41 33 06 0001 7D0201"));
    return {{"before a vendor frame", sim::followed_by(unasked, dice.between(0ms, 100ms))}};
  }
  if (framing != Framing::rtu) return std::nullopt;
  if (roll == 9 && has_strangers) return {{"from another address", sim::from_address(Address{9})}};
  if (roll == 10) return {{"swapped CRC", sim::swapped_crc()}};
  return std::nullopt;
}

}  // namespace rtugate::test
