#pragma once

#include <cstdint>

#include "common/modbus/functions.hpp"
#include "config/settings.hpp"
#include "gateway/core/device/health.hpp"
#include "gateway/core/device/read_records.hpp"
#include "gateway/core/transmission.hpp"

namespace rtugate {

/// How a device is set up, and how it has answered. Its `Device` writes this for its parts to read.
struct DeviceFacts {
  Address address{};
  DeviceSettings settings;
  Framing framing = Framing::rtu;
  TransactionIds transaction_ids = TransactionIds::checked;
  /// Until it is, the copy of a loopback may be the adapter's.
  bool is_echo_known = false;

  Health health;
  ReadRecords reads;
  Time last_asked = long_ago;
  Time last_reply = long_ago;
  /// The end of the first request that has met silence since its last reply.
  Time first_silence = never;

  /// Whether a read may go out again for no other reason than doubt. Some reads change a device.
  bool can_ask_again(Bytes pdu) const {
    return settings.error_retries > 0 && is_read(pdu) && max_read_count(pdu[0]) > 0;
  }
  bool is_expected_to_fail(Bytes pdu) const { return health.expects_failure(reads.of(pdu)); }
  Time interval_ends() const { return last_asked + settings.min_interval; }
  /// A transmission of the PDU, with what is known of its reply.
  Transmission transmission_of(Bytes pdu, std::uint64_t request_id) const {
    return {
        .address = address,
        .pdu = Pdu(pdu),
        .request_id = request_id,
        .reply_crc = settings.swapped_crc ? CrcOrder::swapped : CrcOrder::standard,
        .is_lenient = settings.acknowledgements == Acknowledgements::lenient && is_plain_write(pdu),
        .known_length = reads.of(pdu).length};
  }
};

}  // namespace rtugate
