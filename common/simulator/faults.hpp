#pragma once

#include "common/simulator/bus.hpp"

// What goes wrong with replies. Those that say RTU take the frame to be one.
namespace rtugate::sim {

Fault silent();
/// Silent on this request only.
Fault silent_on(Data pdu);
Fault late(Duration delay);
/// Late, and silent on all that it is asked meanwhile. Unlike a device whose `buffer` is 0, it
/// still carries that out.
Fault slow_and_deaf(Duration delay);
/// One bit of the last byte before an RTU CRC.
Fault damaged();
Fault cut_off(std::size_t kept);
Fault wrapped(Data before, Data behind);
Fault split(std::size_t first_part, Duration pause);
/// These bytes come unasked, so long after each reply.
Fault followed_by(Data bytes, Duration pause);
Fault instead(Data bytes);
/// RTU.
Fault swapped_crc();
/// RTU.
Fault from_address(Address address);

}  // namespace rtugate::sim
