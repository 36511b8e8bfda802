#pragma once

#include "config/settings.hpp"

namespace rtugate {

/// Learns whether an adapter hears its own requests, from those that no reply can be a copy of.
class EchoLearner {
 public:
  /// `automatic` until there is evidence.
  Echo learned() const { return learned_; }

  void echo_heard() {
    learned_ = Echo::yes;
    answers_without_echo_ = 0;
  }

  /// A transaction has ended with neither a copy nor bytes that could have been one.
  void no_echo_heard(bool answered) {
    // To believe in no echo wrongly confirms writes that were lost, so that takes more to relearn.
    constexpr int enough = 3;
    if (learned_ != Echo::yes || (answered && ++answers_without_echo_ >= enough)) {
      learned_ = Echo::no;
    }
  }

 private:
  Echo learned_ = Echo::automatic;
  int answers_without_echo_ = 0;
};

}  // namespace rtugate
