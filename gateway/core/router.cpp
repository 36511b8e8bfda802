#include "gateway/core/router.hpp"

#include <algorithm>
#include <mutex>

#include "common/modbus/functions.hpp"

namespace rtugate {
namespace {

/// Makes one result of those of a broadcast's lines, which end on their own threads.
class JointBroadcast {
 public:
  JointBroadcast(std::size_t lines, Completion completion)
      : open_(lines), completion_(std::move(completion)) {}

  void line_ended(Outcome outcome) {
    const std::lock_guard lock(mutex_);
    const bool may_be_out = outcome == Outcome::broadcast || outcome == Outcome::interrupted;
    some_may_be_out_ |= may_be_out;
    if (outcome != Outcome::broadcast) joint_ = outcome;
    if (--open_ > 0) return;
    const bool partial = joint_ != Outcome::broadcast && some_may_be_out_;
    completion_.deliver({partial ? Outcome::interrupted : joint_});
  }

 private:
  std::mutex mutex_;
  std::size_t open_;
  bool some_may_be_out_ = false;
  Outcome joint_ = Outcome::broadcast;
  Completion completion_;
};

}  // namespace

void Destination::send(const std::shared_ptr<const Master>& master, Unit unit, Bytes pdu,
                       Time received, const std::shared_ptr<const Demand>& demand,
                       Completion completion) const {
  const auto submit = [&](const LineEntry& line, Completion done) {
    line.inbox->submit(
        {master, unit, address, is_broadcast, Pdu(pdu), received, std::move(done), demand});
  };
  if (lines.size() == 1) {
    submit(lines.front(), std::move(completion));
    return;
  }
  const auto joint = std::make_shared<JointBroadcast>(lines.size(), std::move(completion));
  for (const LineEntry& line : lines) {
    submit(line, Completion([joint](const Result& result) { joint->line_ended(result.outcome); }));
  }
}

Router::Router(const std::vector<RouteSettings>& routes, const LineDirectory& lines) {
  for (const RouteSettings& route : routes) {
    for (const auto [first, last] : route.units.intervals()) {
      for (int unit = first; unit <= last; ++unit) {
        Destination& destination = by_unit_[unit];
        for (const std::string& name : route.lines) destination.lines.push_back(lines.at(name));
        destination.address = static_cast<Address>(unit + route.offset);
        destination.is_broadcast = destination.address == broadcast_address &&
                                   std::ranges::any_of(destination.lines, &LineEntry::broadcasts);
        destination.acknowledge = route.broadcast_reply;
      }
    }
  }
}

const Destination* Router::find(Unit unit, Bytes pdu) const {
  const Destination& destination = by_unit_[number(unit)];
  if (destination.lines.empty()) return nullptr;
  if (destination.is_broadcast && !acknowledgement(pdu)) return nullptr;
  return &destination;
}

}  // namespace rtugate
