#include <fmt/core.h>

#include <map>

#include "gateway/monitor/http/describe.hpp"
#include "gateway/monitor/http/json_text.hpp"
#include "gateway/monitor/http/reports.hpp"
#include "gateway/monitor/records/pcapng.hpp"

// The reports of what has happened: events, captures and traffic.
namespace rtugate {
namespace {

using nlohmann::json;

constexpr std::size_t max_traffic = 200;

json entry_json(const LineSettings& line, const TrafficEntry& entry, Duration offset) {
  json result;
  result["id"] = entry.id;
  result["time"] = rounded(in_seconds(offset + entry.at.time_since_epoch()));
  result["line"] = line.name;
  if (entry.address && !line.device(*entry.address).name.empty())
    result["device"] = line.device(*entry.address).name;
  result["address"] = entry.address ? json(number(*entry.address)) : json();
  result["text"] = describe(entry);
  result["received"] = to_hex(entry.received);
  if (entry.discarded) {
    result["discarded"] = to_string(*entry.discarded);
    return result;
  }
  if (entry.master) {
    result["unit"] = number(entry.unit);
    result["master"] = entry.master->origin();
  }
  if (entry.purpose != Purpose::as_asked)
    result["purpose"] = purpose_names[static_cast<std::size_t>(entry.purpose)];
  if (entry.is_overheard) result["overheard"] = true;
  result["outcome"] = outcome_of(entry);
  if (entry.is_retry) result["repeat"] = entry.is_asked_again ? "asked_again" : "retry";
  result["duration_ms"] = rounded(in_milliseconds(entry.duration));
  result["sent"] = to_hex(entry.sent);
  return result;
}

}  // namespace

std::string events_json(const Records& records, std::uint64_t after) {
  json list = json::array();
  for (const Event& event : records.events.after(after)) {
    json& entry = list.emplace_back(json{{"id", event.id},
                                         {"time", static_cast<double>(event.milliseconds) / 1000},
                                         {"kind", event.kind},
                                         {"text", event.text}});
    if (!event.line.empty()) entry["line"] = event.line;
    if (event.address) entry["address"] = *event.address;
    if (!event.master.empty()) entry["master"] = event.master;
    if (event.capture) entry["capture"] = fmt::format("/api/v1/captures/{}.pcapng", event.id);
  }
  return json_text({{"events", std::move(list)}});
}

std::string capture_pcapng(const Records& records) {
  std::vector<CapturedWire> wires;
  for (const auto& line : records.lines) {
    const auto settings = line->settings();
    wires.push_back({settings->name, settings->framing, line->frames()});
  }
  for (const auto& [name, listener] : records.network.listeners()) {
    wires.push_back({"listener " + name, listener->stats().framing, listener->frames()});
  }
  return pcapng_of(wires);
}

std::string traffic_json(const Records& records, std::uint64_t after) {
  std::map<std::uint64_t, std::pair<std::shared_ptr<const LineSettings>, TrafficEntry>> newest;
  // Lines go on while they are read in turn. An entry that is newer than this could hide an older
  // one, on a line that has been read already, from the next request.
  const std::uint64_t last = TrafficLog::last_id();
  for (const auto& line : records.lines) {
    const auto settings = line->settings();
    for (TrafficEntry& entry : line->traffic()) {
      const std::uint64_t id = entry.id;
      if (id > after && id <= last) newest.try_emplace(id, settings, std::move(entry));
      if (newest.size() > max_traffic) newest.erase(newest.begin());
    }
  }
  json list = json::array();
  const Duration offset = unix_offset();
  for (const auto& [id, item] : newest)
    list.push_back(entry_json(*item.first, item.second, offset));
  return json_text(list);
}

}  // namespace rtugate
