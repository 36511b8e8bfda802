#pragma once

#include <map>
#include <memory>

#include "gateway/monitor/events/outages.hpp"
#include "gateway/monitor/events/port_events.hpp"

namespace rtugate {

/// Makes events of what changes in one line's record, under that record's lock.
class LineEvents {
 public:
  LineEvents(const LineStats& line, const FrameRecord& frames, std::shared_ptr<EventList> events)
      : line_(line), frames_(frames), events_(std::move(events)) {}

  void port_changed(Time now);
  void device_changed(Address address, Time now);
  void devices_replaced() { outages_.drop_untold(); }
  /// It has just come to stand. This is its place in the log too.
  void advised(const Advice& advice);
  /// A request has been refused as `overloaded`.
  void overloaded(const Master& refused, Time now);
  /// For what time alone brings about. With `is_last`, nothing waits any longer.
  void review(Time now, bool is_last);

 private:
  void tell_of_fault(Event event);

  const LineStats& line_;
  const FrameRecord& frames_;
  std::shared_ptr<EventList> events_;
  PortEvents port_;
  Outages outages_{line_, frames_, *events_};
  Time overloaded_at_ = long_ago;
};

}  // namespace rtugate
