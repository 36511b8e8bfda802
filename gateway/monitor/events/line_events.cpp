#include "gateway/monitor/events/line_events.hpp"

#include <algorithm>
#include <functional>

#include "common/base/log.hpp"

namespace rtugate {
namespace {

/// Refusals that are closer together are one overload.
constexpr Duration between_overloads = 15min;

/// "192.0.2.7 (scada) 81%, 192.0.2.9 (others) 17%".
std::string busiest_masters(const LineStats& line, Time now) {
  std::map<std::string, double> by_name;
  double all = 0;
  for (const auto& [master, share] : line.use.shares(line.watched_since, now)) {
    by_name[fmt::format("{} ({})", master->origin(), rule_name(*master))] += share;
    all += share;
  }
  std::multimap<double, std::string, std::greater<>> by_share;
  for (const auto& [name, share] : by_name) by_share.emplace(share, name);
  std::string text;
  int count = 0;
  for (auto one = by_share.begin(); one != by_share.end() && count < 5 && all > 0; ++one, ++count) {
    text +=
        fmt::format("{}{} {:.0f}%", text.empty() ? "" : ", ", one->second, 100 * one->first / all);
  }
  return text;
}

}  // namespace

void LineEvents::tell_of_fault(Event event) {
  event.line = line_.settings->name;
  if (event.kind != "line_up") event.capture = capture_of(*line_.settings, frames_);
  events_->add(std::move(event));
}

void LineEvents::port_changed(Time now) {
  if (auto event = port_.review("Line " + line_.settings->name, line_.up, line_.problem, now))
    tell_of_fault(std::move(*event));
}

void LineEvents::device_changed(Address address, Time now) {
  outages_.note(address, now);
  outages_.tell(now);
}

void LineEvents::advised(const Advice& advice) {
  std::string text = advice.text;
  const std::string units =
      advice.subject ? line_.units_text(static_cast<Address>(*advice.subject)) : "";
  if (!units.empty() && units != std::to_string(*advice.subject))
    text += fmt::format(" Masters know it as unit {}.", units);
  log::warning("advice: {}", text);
  tell_of_fault({.kind = "advice", .text = text, .address = advice.subject});
}

void LineEvents::overloaded(const Master& refused, Time now) {
  if (now - std::exchange(overloaded_at_, now) < between_overloads) return;
  const std::string busiest = busiest_masters(line_, now);
  tell_of_fault({.kind = "overload",
                 .text = fmt::format("Line {} is overloaded, and refuses {} ({}). {}",
                                     line_.settings->name, refused.origin(), rule_name(refused),
                                     busiest.empty() ? "No master has had it lately."
                                                     : "Its time went to " + busiest + "."),
                 .master = refused.origin()});
}

void LineEvents::review(Time now, bool is_last) {
  if (!line_.up) port_changed(now);
  if (line_.settings->listen_only) {
    for (const auto& [address, device] : line_.devices) outages_.note(address, now);
  }
  outages_.tell(now, is_last);
}

}  // namespace rtugate
