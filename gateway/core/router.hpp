#pragma once

#include <array>
#include <map>
#include <string>
#include <vector>

#include "config/settings.hpp"
#include "gateway/core/request.hpp"

namespace rtugate {

/// A running line, as routes see it.
struct LineEntry {
  std::string name;
  LineInbox* inbox;
  /// Whether its address 0 is the broadcast address.
  bool broadcasts;
};

using LineDirectory = std::map<std::string, LineEntry>;

/// Where a unit's requests go.
struct Destination {
  /// Several only for a broadcast.
  std::vector<LineEntry> lines;
  Address address{};
  bool is_broadcast = false;
  /// False where a broadcast that went out is not to be acknowledged.
  bool acknowledge = true;

  /// Hands the request to its lines. `completion` gets one result for all of them.
  void send(const std::shared_ptr<const Master>& master, Unit unit, Bytes pdu, Time received,
            const std::shared_ptr<const Demand>& demand, Completion completion) const;
};

/// One listener's table of routes.
class Router {
 public:
  Router(const std::vector<RouteSettings>& routes, const LineDirectory& lines);

  /// Null where the unit has no route, or leads to a broadcast that this PDU cannot be.
  const Destination* find(Unit unit, Bytes pdu) const;

 private:
  std::array<Destination, 256> by_unit_;
};

}  // namespace rtugate
