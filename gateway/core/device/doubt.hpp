#pragma once

#include <cstddef>

#include "gateway/core/device/read_records.hpp"

namespace rtugate {

/// Counting alone never ends. If an owed reply was in truth lost, each later reply settles the
/// transmission before its own and leaves a spare debt, so the device might always be one behind.
/// This weighs the signs that it is not.
///
/// A sign is a prompt reply with no other behind it. A device that is behind cannot give many,
/// since its replies do not follow our requests, and the pauses between those are varied.
class Doubt {
 public:
  /// `is_news`: it differs from what the read whose debt it settled had last brought.
  void prompt_but_doubtful(Digest reply, bool is_news);
  /// `is_unchanged`: the read that it surely answers had not last brought something else.
  /// `still_owed` is how many debts it leaves.
  void prompt_and_sure(Digest reply, bool is_unchanged, std::size_t still_owed);
  /// A reply was late or slow. A device in that state must give more signs.
  void slow_reply();
  void silence();
  /// For a device whose pauses would outlast its masters.
  void do_without_pauses() { signs_ = signs_ == 0 ? 0 : 2; }

  /// Whether the debts can be forgotten, if one more pause brings no reply.
  bool is_over() const { return signs_wanted() == 0; }
  int signs_wanted() const;
  int signs() const { return signs_; }
  /// For how many listening times the device is to be left alone now.
  int pause() const;

 private:
  int signs_ = 0;
  bool has_been_slow_ = false;
  bool is_proved_by_values_ = false;
  /// The last replies in a row that were doubtful, news, and equal.
  Digest news_ = 0;
  std::size_t times_news_ = 0;
};

}  // namespace rtugate
