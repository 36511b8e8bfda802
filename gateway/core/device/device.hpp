#pragma once

#include <optional>

#include "config/settings.hpp"
#include "gateway/core/device/device_facts.hpp"
#include "gateway/core/device/memory/read_memory.hpp"
#include "gateway/core/device/memory/read_planner.hpp"
#include "gateway/core/device/step_keeper.hpp"
#include "gateway/core/device/timing.hpp"

namespace rtugate {

/// All that a line knows about one device. It takes in what is sent and heard, and tells its parts.
class Device {
 public:
  Device() = default;
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;

  /// What it has learned stays, unless it is now spoken to in another way.
  void configure(const LineSettings& line, Address address);

  const DeviceFacts& facts() const { return facts_; }
  const DeviceSettings& settings() const { return facts_.settings; }
  const Health& health() const { return facts_.health; }
  Health& health() { return facts_.health; }
  const Timing& timing() const { return timing_; }
  Timing& timing() { return timing_; }
  const StepKeeper& step_keeper() const { return step_keeper_; }
  StepKeeper& step_keeper() { return step_keeper_; }
  const OwedReplies& owed() const { return step_keeper_.owed(); }
  ReadMemory& memory() { return memory_; }
  ReadPlanner& planner() { return planner_; }

  /// Lets a read that seems too slow for its master try now and then. The first call starts its
  /// wait. False while that lasts.
  bool offer_chance(Bytes read, Time now);

  void sent(const Transmission& transmission);
  /// Nothing if the reply fits no transmission.
  std::optional<Verdict> hear(const Reply& reply);
  void ended(const Transmission& transmission, Outcome outcome, bool was_heard, Time now);

  void note_echo(bool is_known) { facts_.is_echo_known = is_known; }
  /// A write has gone out that may have reached it.
  void note_write();
  /// The port has been closed from `since` until `now`.
  void port_reopened(Time since, Time now);

 private:
  void record(const Reply& reply, const OwedReplies::Settlement& settlement,
              const Timing::Measured& measured);
  void stayed_silent(const Transmission& transmission, Time now);

  DirectionSettings direction_;
  bool is_remote_ = false;
  DeviceFacts facts_;
  Timing timing_{facts_};
  StepKeeper step_keeper_{facts_, timing_};
  ReadMemory memory_;
  ReadPlanner planner_{facts_, timing_, step_keeper_.owed(), memory_};
};

}  // namespace rtugate
