#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "common/modbus/request_words.hpp"
#include "gateway/core/bus/framing_rules.hpp"
#include "gateway/core/device/values/polls.hpp"
#include "gateway/monitor/http/describe.hpp"
#include "gateway/monitor/http/reports.hpp"

namespace rtugate {
namespace {

using nlohmann::json;

constexpr std::size_t max_masters = 100;
constexpr std::size_t max_traffic = 200;
constexpr std::array framings{"rtu", "ascii", "mbap"};

double rounded(double value) { return std::round(value * 1000) / 1000; }

std::string text_of(const json& value) {
  return value.dump(-1, ' ', false, json::error_handler_t::replace);
}

template <std::size_t Size>
json nonzero(const std::array<std::string_view, Size>& names,
             const std::array<std::uint64_t, Size>& counts) {
  json result = json::object();
  for (std::size_t index = 0; index < Size; ++index) {
    if (counts[index] > 0) result[std::string(names[index])] = counts[index];
  }
  return result;
}

const char* timeout_rule_of(const DeviceSettings& settings) {
  constexpr std::array rules{"stretches", "fixed", "auto"};
  return rules[static_cast<std::size_t>(settings.timeout_rule)];
}

json block_json(const Block& block) {
  return {{"function", read_request(block)[0]},
          {"first", block.first},
          {"count", block.count},
          {"text", describe_block(block)}};
}

json blocks_json(const DeviceStats& device, Time now) {
  json list = json::array();
  for (const LearnedBlock& learned : device.blocks) {
    if (now - learned.last_asked > Polls::lifetime) continue;
    json& entry = list.emplace_back(block_json(learned.block));
    entry["reads"] = learned.reads;
    entry["requests"] = learned.requests;
    entry["from_memory"] = learned.from_memory;
    entry["saved_s"] = rounded(in_seconds(learned.saved));
  }
  return list;
}

json heard_json(const DeviceStats& device, const DeviceSettings& settings, Time now) {
  json list = json::array();
  for (const auto& [block, at] : device.heard) {
    json& entry = list.emplace_back(block_json(block));
    entry["age_s"] = rounded(in_seconds(now - at));
    entry["is_fresh"] = now - at < settings.cache;
  }
  return list;
}

json device_json(const LineStats& line, Address address, const DeviceStats& device, Time now) {
  constexpr std::array states{"up", "silent", "offline"};
  const DeviceSettings& settings = line.settings->device(address);
  json times = json::array();
  for (const float time : device.response_times.copy())
    times.push_back(time < 0 ? json() : json(rounded(time)));
  json result;
  result["address"] = number(address);
  result["name"] = settings.name;
  result["up"] = line.up && device.state == DeviceState::up;
  result["state"] = device.state ? states[static_cast<std::size_t>(*device.state)] : "unknown";
  result["step"] = Step::names[static_cast<std::size_t>(device.step.at(now))];
  const auto& [until, reason] = device.wait;
  result["waits_for"] = now < until && line.queue_length > 0
                            ? json(Wait::names[static_cast<std::size_t>(reason)])
                            : json();
  result["last_seen_s"] =
      device.last_seen ? json(rounded(in_seconds(now - *device.last_seen))) : json();
  result["last_transaction"] =
      device.last_transaction ? json(to_string(*device.last_transaction)) : json();
  result["answers_oddly"] = device.answers_oddly;
  const auto [full, overdue] = device.timeouts(settings);
  result["response_timeout_ms"] = in_milliseconds(full);
  result["timeout_rule"] = timeout_rule_of(settings);
  result["timeout_stretched"] = full > settings.response_timeout;
  result["overdue_ms"] = overdue ? json(rounded(in_milliseconds(*overdue))) : json();
  result["response_times_ms"] = std::move(times);
  result["requests"] = nonzero(outcome_names, device.requests);
  result["damaged_replies"] = device.damaged_replies;
  result["reads_asked_again"] = device.reads_asked_again;
  result["requests_given_up"] = device.given_up;
  result["blocks"] = blocks_json(device, now);
  result["heard"] = heard_json(device, settings, now);
  return result;
}

json load_json(const LineStats& line, Time now) {
  json load = json::array();
  const std::int64_t present = now.time_since_epoch() / LineStats::load_step;
  for (std::int64_t step = present - LineStats::load_steps; step < present; ++step) {
    const auto found = line.recent_busy.find(step);
    const Duration busy = found == line.recent_busy.end() ? Duration{} : found->second;
    load.push_back(rounded(std::min(1.0, in_seconds(busy) / in_seconds(LineStats::load_step))));
  }
  return load;
}

json line_json(const LineStats& line, Time now) {
  const LineSettings& settings = *line.settings;
  json result;
  result["name"] = settings.name;
  result["up"] = line.up;
  result["problem"] = line.problem;
  result["port"] = settings.port_name();
  result["framing"] = framings[static_cast<std::size_t>(settings.framing)];
  result["wire"] = settings.framing == Framing::mbap ? "" : to_string(settings.defaults.wire);
  result["echo"] = line.echo == Echo::automatic ? json() : json(line.echo == Echo::yes);
  result["response_timeout_ms"] = in_milliseconds(settings.defaults.response_timeout);
  result["timeout_rule"] = timeout_rule_of(settings.defaults);
  result["gap_ms"] = rounded(in_milliseconds(rules_of(settings.framing).gap(settings.defaults)));
  result["listen_only"] = settings.listen_only;
  result["queue_length"] = line.queue_length;
  result["load"] = load_json(line, now);
  result["discarded"] = nonzero(discard_names, line.discarded);
  for (const Purpose purpose : {Purpose::marker, Purpose::probe}) {
    const auto index = static_cast<std::size_t>(purpose);
    const auto [failed, answered] = line.own_reads[index];
    result[std::string(purpose_names[index]) + "s"] = {{"sent", failed + answered},
                                                       {"answered", answered}};
  }
  result["devices"] = json::array();
  for (const auto& [address, device] : line.devices) {
    if (address == broadcast_address && settings.takes_broadcasts()) continue;
    result["devices"].push_back(device_json(line, address, device, now));
  }
  return result;
}

json listener_json(const ListenerStats& listener) {
  return {{"name", listener.name},
          {"port", listener.port},
          {"framing", framings[static_cast<std::size_t>(listener.framing)]},
          {"wire", to_string(listener.wire)},
          {"up", listener.up},
          {"problem", listener.problem},
          {"requests", listener.requests_heard},
          {"replies", listener.replies},
          {"noise_bytes", listener.noise_bytes}};
}

/// Each master's share of each line over the last half to whole minute.
class Shares {
 public:
  void add(const LineStats& line, Time started, Time now) {
    const std::int64_t present = now.time_since_epoch() / LineStats::use_period;
    const Duration span = now - std::max(started, Time((present - 1) * LineStats::use_period));
    for (int age = 0; age < 2 && line.use_period_number - age >= present - 1; ++age) {
      for (const auto& [id, use] : line.use[age]) {
        by_master_[id].origin = use.master->origin();
        by_master_[id].lines[line.settings->name] += in_seconds(use.busy) / in_seconds(span);
      }
    }
  }

  /// Connections that have closed make one entry for each address.
  json masters_json(const NetworkRecord& network, Time now) {
    std::vector<std::uint64_t> ids;
    ids.reserve(by_master_.size());
    for (const auto& [id, share] : by_master_) ids.push_back(id);
    json list = json::array();
    for (const auto& [id, connected] : network.masters(ids, max_masters)) {
      const auto rule = connected.master->rule();
      json& entry = list.emplace_back();
      entry["peer"] = connected.master->peer();
      entry["rule"] = rule ? rule->name : "";
      entry["role"] = connected.master->identity().role.value_or("");
      entry["connected_s"] = rounded(in_seconds(now - connected.since));
      entry["line_share"] = by_master_[id].lines;
      by_master_.erase(id);
    }
    std::map<std::string, std::map<std::string, double>> closed;
    for (const auto& [id, share] : by_master_) {
      for (const auto& [line, part] : share.lines) closed[share.origin][line] += part;
    }
    for (const auto& [ip, lines] : closed) {
      list.push_back({{"peer", ip},
                      {"rule", ""},
                      {"role", ""},
                      {"connected_s", nullptr},
                      {"line_share", lines}});
    }
    return list;
  }

 private:
  struct Share {
    std::string origin;
    std::map<std::string, double> lines;
  };
  std::map<std::uint64_t, Share> by_master_;
};

void add_advice(json& list, const Evidence& evidence, const LineSettings& line, Time now) {
  for (const Advice& advice : evidence.advice(line, now)) {
    json& entry = list.emplace_back();
    entry["kind"] = advice.kind;
    entry["text"] = advice.text;
    if (!line.name.empty()) entry["line"] = line.name;
    if (advice.subject) entry[line.name.empty() ? "unit" : "address"] = *advice.subject;
  }
}

json entry_json(const std::string& line, const TrafficEntry& entry, Duration offset) {
  json result;
  result["id"] = entry.id;
  result["time"] = rounded(in_seconds(offset + entry.at.time_since_epoch()));
  result["line"] = line;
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

std::string status_json(const Records& records, Time now) {
  const NetworkStats network = records.network.stats();
  json status;
  status["version"] = records.version;
  status["uptime_s"] = rounded(in_seconds(now - records.started));
  status["last_reload_successful"] = records.last_reload_successful;
  status["connections"] = network.connections;
  status["serial_listeners"] = status["advice"] = json::array();
  Shares shares;
  // A line at a time, since a tree takes many times the memory of its text.
  std::string text = R"({"lines":[)";
  for (const auto& record : records.lines) {
    const LineStats line = record->stats();
    text += (record == records.lines.front() ? "" : ",") + text_of(line_json(line, now));
    add_advice(status["advice"], line.evidence, *line.settings, now);
    shares.add(line, records.started, now);
  }
  for (const auto& [name, listener] : records.network.listeners()) {
    status["serial_listeners"].push_back(listener_json(listener->stats()));
  }
  add_advice(status["advice"], network.evidence, {}, now);
  status["masters"] = shares.masters_json(records.network, now);
  text += "]," + text_of(status).substr(1);
  return text;
}

std::string traffic_json(const Records& records, std::uint64_t after) {
  std::map<std::uint64_t, std::pair<std::string, TrafficEntry>> newest;
  // Lines go on while they are read in turn. An entry that is newer than this could hide an older
  // one, on a line that has been read already, from the next request.
  const std::uint64_t last = LineRecord::last_traffic_id();
  for (const auto& line : records.lines) {
    const std::string name = line->settings()->name;
    for (TrafficEntry& entry : line->traffic()) {
      const std::uint64_t id = entry.id;
      if (id > after && id <= last) newest.try_emplace(id, name, std::move(entry));
      if (newest.size() > max_traffic) newest.erase(newest.begin());
    }
  }
  json list = json::array();
  const Duration offset = unix_offset();
  for (const auto& [id, item] : newest) list.push_back(entry_json(item.first, item.second, offset));
  return text_of(list);
}

}  // namespace rtugate
