#include "gateway/monitor/events/outages.hpp"

#include <algorithm>

#include "gateway/monitor/events/words.hpp"
#include "gateway/monitor/records/pcapng.hpp"

namespace rtugate {
namespace {

constexpr std::size_t frames_of_a_moment = 128;

std::string addresses_of(const std::vector<Address>& group) {
  Ranges ranges;
  for (const Address address : group) ranges.add(number(address), number(address));
  return to_string(ranges);
}

std::string_view symptom_of(const DeviceStats& device, const LineSettings& line) {
  if (line.listen_only) return "it has not been overheard";
  if (device.is_unreachable) return "the gateway in front of it has answered 0x0A or 0x0B";
  return device.state == DeviceState::up ? "its replies have been late, damaged or odd"
                                         : "it has been silent";
}

}  // namespace

std::shared_ptr<const std::string> capture_of(const LineSettings& line, const FrameRecord& frames,
                                              std::vector<CapturedFrame> earlier) {
  for (CapturedFrame& frame : frames.copy(frames_of_a_moment)) {
    if (earlier.empty() || frame.number > earlier.back().number)
      earlier.push_back(std::move(frame));
  }
  if (earlier.empty()) return nullptr;
  return std::make_shared<const std::string>(
      pcapng_of({{line.name, line.framing, std::move(earlier)}}));
}

void Outages::note(Address address, Time now) {
  const DeviceStats& device = line_.devices.at(address);
  const bool is_down = line_.is_down(address, now);
  auto found = outages_.find(address);
  if (found == outages_.end()) {
    if (!is_down && (device.failures == 0 || !line_.is_known(address))) return;
    const Time began = std::min(
        device.failures > 0 ? device.failing_since : now,
        line_.settings->listen_only ? device.last_seen.value_or(line_.watched_since) : now);
    found = outages_.emplace(address, Outage{began, frames_.copy(frames_of_a_moment)}).first;
  }
  Outage& outage = found->second;
  if (is_down) {
    outage.down_at = std::min(outage.down_at, now);
  } else if (device.last_good > outage.began && device.failures == 0) {
    outage.back_at = std::min(outage.back_at, now);
    if (outage.down_at == never) outages_.erase(found);
  }
}

void Outages::tell(Time now, bool is_last) {
  std::erase_if(outages_,
                [this](const auto& entry) { return !line_.devices.contains(entry.first); });
  if (outages_.empty()) return;
  tell_of_failures(now, is_last);
  tell_of_returns(now, is_last);
}

void Outages::drop_untold() {
  std::erase_if(outages_,
                [](const auto& entry) { return entry.second.told == Outage::Told::not_yet; });
}

Outages::Group Outages::those(Outage::Told told) const {
  Group group;
  for (const auto& [address, outage] : outages_) {
    if (outage.down_at != never && outage.told == told) group.push_back(address);
  }
  return group;
}

Time Outages::earliest(const Group& group, Time Outage::* time) const {
  Time first = never;
  for (const Address address : group) first = std::min(first, outages_.at(address).*time);
  return first;
}

bool Outages::have_all_failed(Time since, Time now) const {
  return std::ranges::all_of(line_.devices, [&](const auto& entry) {
    const auto& [address, device] = entry;
    const bool is_not_in_use =
        !device.is_polled(now) || device.last_good == long_ago || device.failures > 0;
    return outages_.contains(address) || device.last_failed >= since ||
           (device.last_good < since && is_not_in_use);
  });
}

void Outages::tell_of_failures(Time now, bool is_last) {
  const Group untold = those(Outage::Told::not_yet);
  if (untold.empty()) return;
  const Group with_line = those(Outage::Told::with_line);
  if (!with_line.empty() && line_.last_good < earliest(with_line, &Outage::down_at)) {
    for (const Address address : untold) outages_.at(address).told = Outage::Told::with_line;
    return;
  }
  const Time first_down = earliest(untold, &Outage::down_at);
  const auto may_follow = [&](const auto& entry) {
    return line_.is_known(entry.first) && entry.second.is_polled(now) &&
           !line_.is_down(entry.first, now);
  };
  const bool is_clear =
      line_.last_good > first_down || std::ranges::none_of(line_.devices, may_follow);
  if (!is_clear && !is_last && now < first_down + longest_wait) return;
  if (untold.size() > 1 && have_all_failed(earliest(untold, &Outage::began), now))
    return tell_down(untold, now);
  for (const Address address : untold) tell_down({address}, now);
}

void Outages::tell_down(const Group& group, Time now) {
  const bool is_alone = group.size() == 1;
  Repeats& repeats = repeats_[is_alone ? std::optional(group.front()) : std::nullopt];
  if (!repeats.admit(now)) {
    if (earliest(group, &Outage::back_at) == never) return;
    for (const Address address : group) outages_.erase(address);
    return repeats.leave_out();
  }
  const LineSettings& line = *line_.settings;
  const Address first =
      std::ranges::min(group, {}, [this](Address one) { return outages_.at(one).began; });
  const std::string span = describe_span(now - outages_.at(first).began);
  Event event{.kind = "device_offline",
              .line = line.name,
              .capture = capture_of(line, frames_, outages_.at(first).onset)};
  if (is_alone) {
    event.address = number(first);
    event.text =
        fmt::format("Line {}: {} is offline; for {}, {}.", line.name, line_.words_for(first), span,
                    symptom_of(line_.devices.at(first), line));
  } else {
    event.text = fmt::format(
        "Line {}: all devices that are asked have gone offline within {}: addresses {}.", line.name,
        span, addresses_of(group));
  }
  event.text += repeats.take_remark();
  events_.add(std::move(event));
  for (const Address address : group) {
    outages_.at(address).told = is_alone ? Outage::Told::alone : Outage::Told::with_line;
    outages_.at(address).onset = {};
  }
}

void Outages::tell_of_returns(Time now, bool is_last) {
  for (const Address address : those(Outage::Told::alone)) {
    if (outages_.at(address).back_at != never) tell_back({address}, {});
  }
  Group back;
  Group still_down;
  for (const Address address : those(Outage::Told::with_line)) {
    (outages_.at(address).back_at != never ? back : still_down).push_back(address);
  }
  if (back.empty() ||
      (!still_down.empty() && !is_last && now < earliest(back, &Outage::back_at) + longest_wait))
    return;
  tell_back(back, still_down);
  for (const Address address : still_down) outages_.at(address).told = Outage::Told::alone;
}

void Outages::tell_back(const Group& group, const Group& still_down) {
  const std::string& line = line_.settings->name;
  const std::string span =
      describe_span(earliest(group, &Outage::back_at) - earliest(group, &Outage::began));
  Event event{.kind = "device_back", .line = line};
  if (group.size() == 1) {
    event.address = number(group.front());
    event.text =
        fmt::format("Line {}: {} is back, after {}.", line, line_.words_for(group.front()), span);
  } else {
    event.text = fmt::format("Line {}: its devices are back, after {}: addresses {}.", line, span,
                             addresses_of(group));
  }
  if (!still_down.empty())
    event.text += fmt::format(" Still offline: {}.", addresses_of(still_down));
  events_.add(std::move(event));
  for (const Address address : group) outages_.erase(address);
}

}  // namespace rtugate
