#include "gateway/monitor/events/master_events.hpp"

#include <algorithm>

#include "gateway/monitor/events/words.hpp"

namespace rtugate {
namespace {

constexpr Duration pause_counts_for = 10min;
constexpr Duration between_refusals = 1h;
constexpr Duration forgotten_after = 25h;

}  // namespace

MasterEvents::Visitor* MasterEvents::find(const Master::Identity& master, std::string_view rule) {
  const std::string_view listener =
      master.serial_listener ? std::string_view(*master.serial_listener) : "";
  if (const auto found = visitors_.find(std::tuple(master.ip.bytes, listener, rule));
      found != visitors_.end())
    return &found->second;
  if (visitors_.size() >= max_masters) {
    const auto absent = std::ranges::find(
        visitors_, false, [](const auto& entry) { return entry.second.is_present; });
    if (absent == visitors_.end()) return nullptr;
    visitors_.erase(absent);
  }
  return &(
      visitors_[{master.ip.bytes, std::string(listener), std::string(rule)}] = {master.origin()});
}

void MasterEvents::active(const Master::Identity& master, std::string_view rule, Time now) {
  Visitor* visitor = find(master, rule);
  if (visitor == nullptr || now <= visitor->last_active) return;
  const bool is_new = visitor->last_active == long_ago;
  const Duration pause = is_new ? Duration{} : now - visitor->last_active;
  visitor->last_active = now;
  if (pause >= visitor->pause || now - visitor->paused_until > pause_counts_for) {
    visitor->pause = pause;
    visitor->paused_until = now;
  }
  if (std::exchange(visitor->is_present, true)) return;
  tell("master_arrived", *visitor, rule,
       is_new ? "has arrived" : "is back, after " + describe_span(pause));
}

void MasterEvents::refused(const Master::Identity& master, std::string_view rule,
                           const std::function<std::string()>& why, Time now) {
  Visitor* visitor = find(master, rule);
  if (visitor == nullptr || now - visitor->last_refused < between_refusals) return;
  visitor->last_refused = now;
  tell("master_refused", *visitor, rule, "is refused: " + why());
}

void MasterEvents::review(Time now) {
  for (auto& [key, visitor] : visitors_) {
    // One that polls once an hour is not quiet in between.
    const Duration quiet = now - visitor.last_active;
    if (!visitor.is_present || quiet < std::clamp(3 * visitor.pause, least_quiet, forgotten_after))
      continue;
    visitor.is_present = false;
    tell("master_quiet", visitor, std::get<2>(key),
         "has asked nothing for " + describe_span(quiet));
  }
  std::erase_if(visitors_, [now](const auto& entry) {
    return now - std::max(entry.second.last_active, entry.second.last_refused) > forgotten_after;
  });
}

void MasterEvents::tell(const char* kind, const Visitor& visitor, std::string_view rule,
                        std::string_view what) {
  const std::string of_rule = rule.empty() ? "" : fmt::format(" ({})", rule);
  events_.add({.kind = kind,
               .text = fmt::format("Master {}{} {}.", visitor.origin, of_rule, what),
               .master = visitor.origin});
}

}  // namespace rtugate
