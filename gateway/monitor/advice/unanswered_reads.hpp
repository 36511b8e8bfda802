#pragma once

#include <set>
#include <vector>

#include "common/base/time.hpp"
#include "common/modbus/pdu.hpp"

namespace rtugate {

/// Finds the reads that a device leaves unanswered while it answers other requests.
class UnansweredReads {
 public:
  struct Suspect {
    Pdu read;
    bool was_ever_answered = false;
    /// The silences after which the device has answered something else.
    int misses = 0;
    /// Whether its last silence has yet to be followed by that.
    bool is_pending = false;
    /// It has met silence right after the device's own reply, when the device was surely awake.
    bool was_surely_heard = false;
    Time last_asked;
  };

  void failed(Bytes read, bool follows_own_reply, Time now);
  /// Returns whether that has made a silence a miss.
  bool note_answer(Bytes request, Time now);
  bool was_ever_answered(Bytes read) const;
  /// The device has been heard to be late, which explains its silences.
  void forget_misses() { suspects_.clear(); }

  /// The first that has been missed too often for chance; null if there is none.
  const Suspect* ignored() const;
  /// Whether the last silence was that of a read which has been missed before, and never answered.
  /// Such a silence says nothing about the device's timing.
  bool explains_last_silence() const { return explains_last_silence_; }

 private:
  std::vector<Suspect> suspects_;
  /// The first bytes of each read that has been answered.
  std::set<std::uint64_t> answered_;
  bool explains_last_silence_ = false;
};

}  // namespace rtugate
