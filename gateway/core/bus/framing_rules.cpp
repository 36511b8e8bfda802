#include "gateway/core/bus/framing_rules.hpp"

#include "common/modbus/ascii.hpp"
#include "common/modbus/mbap.hpp"
#include "common/modbus/rtu.hpp"

namespace rtugate {
namespace {

constexpr FramingRules rtu_rules{
    .encode = [](const Transmission& out) { return rtu_frame(out.address, out.pdu); },
    .find_reply = find_rtu_reply,
    .is_serial = true,
    .longest_frame = max_rtu_frame,
    .legal_pause = {},
};

constexpr FramingRules ascii_rules{
    .encode = [](const Transmission& out) { return ascii_frame(out.address, out.pdu); },
    .find_reply = find_ascii_reply,
    .is_serial = true,
    .longest_frame = Frame::capacity,
    .legal_pause = 1s,  // SER 2.5.2.1
};

constexpr FramingRules mbap_rules{
    .encode =
        [](const Transmission& out) {
          return mbap_frame(out.tag, Unit{number(out.address)}, out.pdu);
        },
    .find_reply = find_mbap_reply,
    .is_serial = false,
    .longest_frame = max_mbap_frame,
    .legal_pause = {},
};

}  // namespace

const FramingRules& rules_of(Framing framing) {
  if (framing == Framing::rtu) return rtu_rules;
  return framing == Framing::ascii ? ascii_rules : mbap_rules;
}

}  // namespace rtugate
