#pragma once

#include <optional>

#include "gateway/core/line_observer.hpp"

namespace rtugate {

/// What a good frame says.
struct FrameContent {
  Pdu pdu;
  /// The transaction id, on lines that go by it.
  std::optional<std::uint16_t> id;
};

/// Nothing if it is of another framing, as it may be until the line has taken up a reload.
std::optional<FrameContent> content_of(Bytes good_frame, const LineSettings& line);

/// What has come since a request went out, other than its reply.
struct TransactionTrace {
  /// A good frame that may be meant as the reply.
  struct Stray {
    Discard reason;
    Address address;
    Pdu pdu;
  };

  void begin(Bytes frame);
  /// For bytes that are no good frame. `echo` is what the line has been told or has learned.
  void add_bad_bytes(const WireBytes& bytes, const LineSettings& line, Echo echo);
  /// For all bytes that are discarded, also after the transaction.
  void keep(Bytes bytes) {
    discarded.append(bytes.first(std::min(bytes.size(), discarded.room())));
  }
  /// The length in the header of a Modbus TCP reply that is whole and fits, if it is wrong.
  std::optional<int> wrong_length() const;
  /// Whether options were negotiated, or a reply is good but for a doubled FF.
  bool shows_telnet() const;
  /// Whether the device that was asked seems to have tried to answer.
  bool had_frame() const { return faults.damaged || faults.cut_off_after > 0 || is_explained(); }
  /// Whether it has answered in a way of its own, which no timing or disturbance accounts for.
  bool is_explained() const { return faults.swapped_crc || stray; }

  Frame sent;
  struct Faults {
    std::size_t noise = 0;
    bool only_zeros = true;
    bool echo = false;
    bool swapped_crc = false;
    bool damaged = false;
    /// The device has sent a reply that may have been an older request's.
    bool doubtful = false;
    /// In bytes; 0 if no reply broke off.
    std::size_t cut_off_after = 0;
  } faults;
  ByteBuffer<32> first_noise;
  Frame discarded;
  std::optional<Stray> stray;
};

}  // namespace rtugate
