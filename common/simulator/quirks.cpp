#include "common/simulator/quirks.hpp"

#include <bit>
#include <utility>

#include "common/modbus/ascii.hpp"
#include "common/modbus/mbap.hpp"
#include "common/modbus/rtu.hpp"

namespace rtugate::sim {

namespace {

Frame with_ff_doubled(Bytes bytes) {
  Frame doubled;
  for (const std::uint8_t byte : bytes) {
    doubled.push_back(byte);
    if (byte == 0xFF) doubled.push_back(byte);
  }
  return doubled;
}

}  // namespace

Frame frame_reply(const Quirks& quirks, Framing framing, Address address, std::uint16_t transaction,
                  Pdu reply) {
  using Acknowledgement = Quirks::Acknowledgement;
  if (reply.size() == 5 && (reply[0] == 5 || reply[0] == 6 || reply[0] == 15 || reply[0] == 16)) {
    if (quirks.acknowledgement == Acknowledgement::swapped) std::swap(reply[1], reply[2]);
    if (quirks.acknowledgement == Acknowledgement::cut_short) reply = {reply[0], reply[1]};
  }
  address = quirks.answers_as.value_or(address);
  if (framing == Framing::rtu)
    return quirks.doubles_ff ? with_ff_doubled(rtu_frame(address, reply))
                             : rtu_frame(address, reply);
  if (framing == Framing::ascii) return ascii_frame(address, reply);

  if (quirks.id == Quirks::Id::zero) transaction = 0;
  if (quirks.id == Quirks::Id::swapped) transaction = std::rotl(transaction, 8);
  Frame frame = mbap_frame(transaction, Unit{number(address)}, reply);
  if (quirks.miscounts_exceptions && is_exception(reply)) ++frame[5];
  frame[5] = quirks.claimed_length.value_or(frame[5]);
  const Frame crc = rtu_frame(address, reply);
  frame.append(crc.view().last(quirks.stray_bytes));
  return frame;
}

}  // namespace rtugate::sim
