#pragma once

#include <map>
#include <string>
#include <tuple>

#include "gateway/core/master.hpp"
#include "gateway/monitor/events/event_list.hpp"

namespace rtugate {

/// The events of masters, by host and rule, since many make a new connection for each poll.
class MasterEvents {
 public:
  static constexpr std::size_t max_masters = 256;
  static constexpr Duration least_quiet = 1min;

  explicit MasterEvents(EventList& events) : events_(events) {}

  /// It has connected, or asked.
  void active(const Master::Identity& master, std::string_view rule, Time now);
  /// `rule` is empty where it has none.
  void refused(const Master::Identity& master, std::string_view rule,
               const std::function<std::string()>& why, Time now);
  /// Call it about once a second.
  void review(Time now);

 private:
  struct Visitor {
    std::string origin;
    Time last_active = long_ago;
    /// The longest of its recent pauses, and when that ended.
    Duration pause{};
    Time paused_until = long_ago;
    bool is_present = false;
    Time last_refused = long_ago;
  };

  /// Null if there is no room for it.
  Visitor* find(const Master::Identity& master, std::string_view rule);
  void tell(const char* kind, const Visitor& visitor, std::string_view rule, std::string_view what);

  EventList& events_;
  /// By address, serial listener and rule.
  std::map<std::tuple<decltype(IpAddress::bytes), std::string, std::string>, Visitor, std::less<>>
      visitors_;
};

}  // namespace rtugate
