#pragma once

#include <deque>
#include <optional>

#include "gateway/monitor/advice/transaction_trace.hpp"

namespace rtugate {

/// The requests that a line is done with, to tell what a frame that it did not take may answer.
class PastRequests {
 public:
  struct Missed {
    Address address;
    FrameContent request;
    Time at;
  };

  void answered(const Transaction& transaction, std::optional<std::uint16_t> id);
  void met_silence(const Transaction& transaction, const FrameContent& request);

  /// Whether the frame looks like a second reply to the request that was answered last.
  bool is_second_reply(Address from, Bytes pdu, Time now) const;
  /// Whether it is that reply once more, with its transaction id.
  bool is_copy(const FrameContent& frame) const;
  /// Whether the frame may be the late reply to another device than this.
  bool suits_another_than(Address address, Bytes pdu, Time now) const;
  /// The newest that the frame may answer oddly: from another address, or as an odd
  /// acknowledgement.
  std::optional<Missed> take_missed_oddly(Address from, Bytes pdu, Time now);
  /// The newest request that met silence and has this transaction id.
  std::optional<Missed> take_missed(std::uint16_t id);
  /// The newest that the PDU suits. Without `from`, any device's.
  std::optional<Missed> take_missed(std::optional<Address> from, Bytes pdu, Time now);

 private:
  template <typename Matches>
  std::optional<Missed> take_newest(Matches matches);

  Address answered_by_{};
  Pdu answered_request_;
  FrameContent answer_;
  Time answered_at_ = long_ago;
  /// Newest first.
  std::deque<Missed> missed_;
};

}  // namespace rtugate
