#pragma once

#include <cstddef>

#include "gateway/core/device/read_records.hpp"

namespace rtugate {

/// The one rule that goes by timing, for a device that answers no marker.
///
/// Counting alone never ends. If an owed reply was in truth lost, each later reply settles the
/// transmission before its own and leaves its own owed, so the device might always be one behind.
/// So this counts prompt replies with no other behind them. A device that is behind cannot give
/// many in a row, since its replies do not follow our requests, and the pauses between those vary.
class Doubt {
 public:
  /// A prompt reply may be that of the `older` read.
  void prompt_but_doubtful(Digest reply, const ReadRecord& older);
  /// A prompt reply surely answers the `read`, and leaves so many owed.
  void prompt_and_sure(Digest reply, const ReadRecord& read, std::size_t still_owed);
  /// After a silence, or a reply that was late or slow, the count begins anew.
  void start_over() { *this = {}; }

  /// Whether the owed replies can be forgotten, if one more pause brings no reply.
  bool is_over() const;
  int prompt_replies() const { return prompt_replies_; }
  /// For how many listening times the device is to be left alone now.
  int pause() const;

 private:
  int prompt_replies_ = 0;
  bool is_proved_by_data_ = false;
  /// The last replies in a row that were doubtful, equal, and not what the older reads last
  /// brought.
  Digest news_ = 0;
  std::size_t times_news_ = 0;
};

}  // namespace rtugate
