#include "gateway/monitor/records/line_stats.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace rtugate {
namespace {

constexpr int failures_of_a_fault = 3;
/// A few reads in a row that a live device ignores are over sooner.
constexpr Duration span_of_a_fault = 30s;

}  // namespace

void Distribution::add(Duration duration) {
  sum += in_seconds(duration);
  ++counts[std::ranges::lower_bound(bounds, in_seconds(duration)) - bounds.begin()];
}

Units units_of(const std::string& line, const Settings& settings) {
  Units units;
  for (const ListenerSettings& listener : settings.listeners) {
    for (const RouteSettings& route : listener.routes) {
      if (std::ranges::count(route.lines, line) == 0) continue;
      for (const auto [first, last] : route.units.intervals()) {
        for (int unit = first; unit <= last; ++unit)
          units[static_cast<Address>(unit + route.offset)].add(unit, unit);
      }
    }
  }
  return units;
}

Presence LineStats::presence(Address address, Time now) const {
  const DeviceStats& device = devices.at(address);
  if (settings->listen_only && now - device.last_good >= settings->device(address).cache)
    return Presence::unheard;
  if (!device.state || (device.state == DeviceState::up && !device.last_transaction))
    return Presence::unknown;
  if (device.state != DeviceState::up)
    return device.state == DeviceState::silent ? Presence::silent : Presence::offline;
  return device.is_unreachable ? Presence::unreachable : Presence::up;
}

bool LineStats::is_down(Address address, Time now) const {
  const DeviceStats& device = devices.at(address);
  if (!up || !is_known(address) || !(device.is_polled(now) || settings->devices.contains(address)))
    return false;
  if (settings->listen_only)
    return now - std::max(device.last_good, up_since) >= settings->device(address).cache;
  const bool lasts =
      device.is_unreachable || device.last_failed - device.failing_since >= span_of_a_fault;
  return device.state == DeviceState::offline || (device.failures >= failures_of_a_fault && lasts);
}

bool LineStats::is_known(Address address) const {
  return settings->devices.contains(address) || devices.at(address).last_seen ||
         devices.at(address).was_seen_elsewhere;
}

bool LineStats::is_worth_keeping(Address address, Time now) const {
  if (settings->devices.contains(address)) return true;
  const DeviceStats& device = devices.at(address);
  // What is overheard needs no route to be of interest. A broadcast is never answered.
  if (!units->contains(address)) return settings->listen_only && device.is_polled(now);
  return device.last_seen || device.is_polled(now) ||
         (address == broadcast_address && settings->broadcast);
}

std::string LineStats::units_text(Address address) const {
  const auto found = units->find(address);
  return found == units->end() ? "" : to_string(found->second);
}

std::string LineStats::words_for(Address address) const {
  std::string details = settings->device(address).name;
  const std::string its_units = units_text(address);
  if (!its_units.empty() && (!details.empty() || its_units != std::to_string(number(address)))) {
    const bool are_several = its_units.find_first_of(",-") != std::string::npos;
    details +=
        fmt::format("{}unit{} {}", details.empty() ? "" : ", ", are_several ? "s" : "", its_units);
  }
  return fmt::format("address {}{}", number(address), details.empty() ? "" : " (" + details + ")");
}

}  // namespace rtugate
