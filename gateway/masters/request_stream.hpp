#pragma once

#include <bitset>
#include <optional>
#include <string_view>

#include "common/base/time.hpp"
#include "common/modbus/pdu.hpp"
#include "config/settings.hpp"

namespace rtugate {

/// A request as its master sent it.
struct Query {
  std::uint16_t transaction = 0;
  Unit unit{};
  Pdu pdu;
  /// When its last byte came. For one that waited in a socket, the earliest that it can have.
  Time arrived;
  /// When that byte was read, which is the latest.
  Time seen = arrived;
};

/// Cuts the bytes from one master into requests, however they were split or joined.
class RequestStream {
 public:
  static constexpr std::size_t capacity = 520;
  /// For the rest of a request that has begun.
  static constexpr Duration patience = 10s;
  /// Ends an RTU frame whose length cannot be told.
  static constexpr Duration rtu_silence = 25ms;

  explicit RequestStream(Framing framing) : framing_(framing) {}

  void set_lengths(Lengths lengths) { lengths_ = lengths; }

  bool empty() const { return bytes_.empty(); }
  std::size_t room() const { return bytes_.room(); }
  void append(Bytes bytes, Time now);
  /// No more bytes will come.
  void end() { ended_ = true; }
  /// The time until now counts neither as silence nor against `patience`.
  void restart_timers(Time now);

  std::optional<Query> next(Time now);
  /// When `next`, having found nothing, should be asked again even without new bytes.
  Time deadline() const;

  /// Why nothing more can be made of the stream; empty while it is sound.
  std::string_view failure() const { return failure_; }
  /// Something to tell the operator, once.
  std::string_view take_remark();

 private:
  std::optional<Query> next_mbap(Time now);
  std::optional<Query> next_rtu(Time now);
  void drop(std::size_t count);
  void fail(std::string_view otherwise);

  Framing framing_;
  Lengths lengths_ = Lengths::checked;
  ByteBuffer<capacity> bytes_;
  Time last_arrival_ = long_ago;
  Time incomplete_since_ = never;
  /// Which of the bytes came after a silence.
  std::bitset<capacity + 1> after_silence_;
  bool silence_examined_ = true;
  bool ended_ = false;
  bool looks_like_rtu_ = false;
  std::string_view failure_;
  std::string_view remark_;
};

}  // namespace rtugate
