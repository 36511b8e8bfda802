#pragma once

#include <map>
#include <vector>

#include "gateway/monitor/events/event_list.hpp"
#include "gateway/monitor/events/repeats.hpp"
#include "gateway/monitor/records/frame_record.hpp"
#include "gateway/monitor/records/line_stats.hpp"

namespace rtugate {

/// The events of one line's devices that go down and come back. Each waits, for up to a minute,
/// until it is clear whether the others go with it. Then they make one event for the line.
class Outages {
 public:
  static constexpr Duration longest_wait = 1min;

  Outages(const LineStats& line, const FrameRecord& frames, EventList& events)
      : line_(line), frames_(frames), events_(events) {}

  /// After each of its transactions, and now and then.
  void note(Address address, Time now);
  /// With `is_last`, nothing waits any longer.
  void tell(Time now, bool is_last = false);
  /// The addresses now lead elsewhere. An outage that has been told still gets its end.
  void drop_untold();

 private:
  /// From a device's first failure until its next good reply has been told.
  struct Outage {
    Time began;
    /// The frames up to then. The line's own record may have lost them when the device counts as
    /// down.
    std::vector<CapturedFrame> onset;
    Time down_at = never;
    Time back_at = never;
    enum class Told { not_yet, alone, with_line } told = Told::not_yet;
  };
  using Group = std::vector<Address>;

  Group those(Outage::Told told) const;
  Time earliest(const Group& group, Time Outage::* time) const;
  void tell_of_failures(Time now, bool is_last);
  void tell_of_returns(Time now, bool is_last);
  bool have_all_failed(Time since, Time now) const;
  void tell_down(const Group& group, Time now);
  void tell_back(const Group& group, const Group& still_down);

  const LineStats& line_;
  const FrameRecord& frames_;
  EventList& events_;
  std::map<Address, Outage> outages_;
  /// By address; without one, of the line.
  std::map<std::optional<Address>, Repeats> repeats_;
};

/// The capture for a fault on the line: these frames, and the newest.
std::shared_ptr<const std::string> capture_of(const LineSettings& line, const FrameRecord& frames,
                                              std::vector<CapturedFrame> earlier = {});

}  // namespace rtugate
