#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "common/base/time.hpp"
#include "common/modbus/functions.hpp"
#include "common/modbus/rtu.hpp"

namespace rtugate {

/// For how long the reply to a request that has met silence may still come, unless a setting says
/// otherwise.
inline constexpr Duration reply_owed_for = 10s;

/// Whose idea a transmission is. All but the first are requests of the gateway's own.
enum class Purpose {
  as_asked,
  /// It covers several waiting reads.
  merged,
  /// It also covers reads that nobody has asked for yet.
  widened,
  /// Nobody is waiting for it.
  refresh,
  /// Its reply shows that no older one can come.
  marker,
  /// It copies a read that was refused as `offline`, to see whether it still fails.
  probe,
};

inline constexpr std::array<std::string_view, 6> purpose_names{"as_asked", "merged", "widened",
                                                               "refresh",  "marker", "probe"};

/// Whether only the coming of its reply counts, and its values are thrown away.
constexpr bool is_check(Purpose purpose) {
  return purpose == Purpose::marker || purpose == Purpose::probe;
}

/// A PDU that went out on the wire.
struct Transmission {
  Address address{};
  Pdu pdu;
  /// The same for a request and its retries. A line counts from 1.
  std::uint64_t request_id = 0;
  bool is_broadcast = false;
  /// If set, the wait for its reply ends after this long, which is less than its timeout.
  std::optional<Duration> overdue_after;
  Purpose purpose = Purpose::as_asked;
  /// The MBAP transaction id, on lines that have one.
  std::uint16_t tag = 0;
  CrcOrder reply_crc = CrcOrder::standard;
  /// Any good frame of its function acknowledges it.
  bool is_lenient = false;
  /// The length of its reply, if the read has shown that.
  std::optional<std::size_t> known_length;
  Time started;
  /// When its last byte left.
  Time ended;

  std::size_t longest_reply() const {
    return std::max(known_length.value_or(0), predicted_reply_length(pdu).value_or(Pdu::capacity));
  }
};

/// A frame with a device's address, before it is known which transmission it answers.
struct Reply {
  Bytes pdu;
  /// Its checksum is bad, so only its function and its length can be believed.
  bool is_damaged = false;
  /// The MBAP transaction id, on lines that go by it.
  std::optional<std::uint16_t> tag;
  Time began;
  Time ended;
};

}  // namespace rtugate
