#pragma once

#include <memory>
#include <string>

#include "gateway/monitor/events/event_list.hpp"

namespace rtugate {

/// Restores a list from a folder, and keeps the folder up to date on a thread of its own. A disk
/// that is full, slow or stuck costs the events' copies and nothing else.
class EventSaver {
 public:
  EventSaver(const std::shared_ptr<EventList>& list, const std::string& folder);
  EventSaver(const EventSaver&) = delete;
  EventSaver& operator=(const EventSaver&) = delete;
  /// Saves the rest, for which the disk gets a few seconds.
  ~EventSaver();

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace rtugate
