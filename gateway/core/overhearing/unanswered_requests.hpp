#pragma once

#include <cstddef>
#include <vector>

#include "common/base/time.hpp"
#include "common/modbus/pdu.hpp"
#include "gateway/core/transmission.hpp"

namespace rtugate {

/// The reads that another master has sent to one device, and whose replies may still come. A
/// listener cannot ask again, so where a reply may be one of those, it can only discard it.
class UnansweredRequests {
 public:
  /// Beyond these, any reply is in doubt.
  static constexpr std::size_t max_reads = 64;

  void met_silence(Bytes read, Time at) { add({Pdu(read), at + reply_owed_for}); }
  /// A read of this function may be unanswered, and what it asked is not known.
  void add_unknown(std::uint8_t function, Time at) { add({Pdu{function}, at + reply_owed_for}); }
  /// A reply has followed that one directly. It settles it, unless it may be an older read's.
  void drop_unknown(Time asked_at, Bytes reply, Time reply_began);
  /// A reply from before a write must not pass for that to the same read after it.
  void note_write();

  /// Whether any reply may still come.
  bool any_at(Time now) const;
  /// For a reply that directly follows the read. Gives whether it is surely its own.
  bool take_reply(Bytes read, Bytes reply, Time asked, Time reply_began, Time reply_ended);

 private:
  struct OwedRead {
    /// Only the function, if the rest is not known.
    Pdu read;
    Time until;
    /// A reply has come in its turn, but may have been an older one. Then the device is behind.
    bool seemed_answered = false;
    /// Until then, its reply may be later than any rest. One that seemed answered takes this over
    /// from the reads whose reply may have come in its turn.
    Time late_until = until;
    /// So its reply would do for a repeat of the same read.
    bool follows_last_write = true;

    bool is_unknown() const { return read.size() == 1; }
    bool may_own(Bytes reply, Time began) const;
  };

  void add(const OwedRead& owed);

  std::vector<OwedRead> owed_;
  Time overrun_until_ = long_ago;
  Time last_reply_ = long_ago;
};

}  // namespace rtugate
