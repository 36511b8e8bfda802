#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "gateway/values/samples.hpp"

namespace rtugate::values {

/// Reads some registers of a device once. Its owner sends each request, and brings the reply. Where
/// a live device refuses or ignores a joined read, that's registers are read apart.
class Reading {
 public:
  Reading(const Registers& registers, Planner& planner, Time now);

  /// Nothing once it is over.
  std::optional<Pdu> request() const;
  /// The reply to that request, or the gateway's exception. Empty where there is none.
  void take(Bytes reply, Time now);

  const Samples& samples() const { return samples_; }

 private:
  struct Step {
    Read read;
    /// The joined read that it stands in for.
    std::optional<Block> instead_of;
    bool is_repeat = false;
  };

  void start(Time now);
  void failed(const Step& step, Time now);
  void look_for_life();

  Registers registers_;
  Planner& planner_;
  std::deque<Step> steps_;
  Samples samples_;
  /// Whether anything has been answered, if only by an exception.
  bool is_live_ = false;
  /// Before that. They say nothing about their registers, so the reading then starts over.
  std::vector<Step> ignored_;
  int looks_left_ = 2;
};

}  // namespace rtugate::values
