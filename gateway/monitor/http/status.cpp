#include <array>
#include <map>

#include "common/modbus/request_words.hpp"
#include "gateway/core/bus/framing_rules.hpp"
#include "gateway/core/device/memory/polls.hpp"
#include "gateway/monitor/http/json_text.hpp"
#include "gateway/monitor/http/reports.hpp"

namespace rtugate {
namespace {

using nlohmann::json;

constexpr std::size_t max_masters = 100;
constexpr std::size_t max_writes = 5;
constexpr std::array framings{"rtu", "ascii", "mbap"};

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

json writes_json(const DeviceStats& device, Time now) {
  json list = json::array();
  for (const FrequentWrites::Written& written : device.writes.most(max_writes, now)) {
    list.push_back({{"text", describe_block(written.block)},
                    {"first", written.block.first},
                    {"count", written.block.count},
                    {"total", written.total},
                    {"per_hour", rounded(written.per_hour(now))},
                    {"rule", written.rule}});
  }
  return list;
}

json device_json(const LineStats& line, Address address, const DeviceStats& device, Time now) {
  const DeviceSettings& settings = line.settings->device(address);
  json times = json::array();
  for (const float time : device.response_times.copy())
    times.push_back(time < 0 ? json() : json(rounded(time)));
  json result;
  result["address"] = number(address);
  result["name"] = settings.name;
  result["units"] = line.units_text(address);
  result["up"] = line.is_up(address, now);
  result["down"] = line.is_down(address, now);
  result["polled"] = device.is_polled(now);
  result["state"] = presence_names[static_cast<std::size_t>(line.presence(address, now))];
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
  result["writes"] = writes_json(device, now);
  result["heard"] = heard_json(device, settings, now);
  return result;
}

json line_json(const LineStats& line, Time now) {
  const LineSettings& settings = *line.settings;
  json result;
  result["name"] = settings.name;
  result["up"] = line.up;
  result["problem"] = line.problem;
  result["port"] = settings.transport.name();
  result["framing"] = framings[static_cast<std::size_t>(settings.framing)];
  result["wire"] = settings.framing == Framing::mbap ? "" : to_string(settings.defaults.wire);
  result["echo"] = line.echo == Echo::automatic ? json() : json(line.echo == Echo::yes);
  result["response_timeout_ms"] = in_milliseconds(settings.defaults.response_timeout);
  result["timeout_rule"] = timeout_rule_of(settings.defaults);
  result["gap_ms"] = rounded(in_milliseconds(rules_of(settings.framing).gap(settings.defaults)));
  result["listen_only"] = settings.listen_only;
  result["queue_length"] = line.queue_length;
  for (const double share : line.use.load(now)) result["load"].push_back(rounded(share));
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
    for (const auto& [master, share] : line.use.shares(started, now)) {
      Share& entry = by_master_[master->identity().id];
      entry.master = master;
      entry.lines[line.settings->name] += share;
    }
  }

  /// Connections that have closed make one entry for each host and rule.
  json masters_json(const NetworkRecord& network, Time now) {
    std::vector<std::uint64_t> ids;
    ids.reserve(by_master_.size());
    for (const auto& [id, share] : by_master_) ids.push_back(id);
    json list = json::array();
    for (const auto& [id, connected] : network.masters(ids, max_masters)) {
      json& entry = list.emplace_back();
      entry["peer"] = connected.master->peer();
      entry["rule"] = rule_name(*connected.master);
      entry["role"] = connected.master->identity().role.value_or("");
      entry["connected_s"] = rounded(in_seconds(now - connected.since));
      entry["line_share"] = by_master_[id].lines;
      by_master_.erase(id);
    }
    std::map<std::pair<std::string, std::string>, std::map<std::string, double>> closed;
    for (const auto& [id, share] : by_master_) {
      if (share.master->identity().serial_listener) continue;
      for (const auto& [line, part] : share.lines)
        closed[{share.master->origin(), rule_name(*share.master)}][line] += part;
    }
    for (const auto& [who, lines] : closed) {
      list.push_back({{"peer", who.first},
                      {"rule", who.second},
                      {"role", ""},
                      {"connected_s", nullptr},
                      {"line_share", lines}});
    }
    return list;
  }

 private:
  struct Share {
    std::shared_ptr<const Master> master;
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

}  // namespace

std::string status_json(const Records& records, Time now) {
  const NetworkStats network = records.network.stats();
  json status;
  status["version"] = records.version;
  status["uptime_s"] = rounded(in_seconds(now - records.started));
  status["last_reload_successful"] = records.last_reload_successful;
  status["last_event_id"] = records.events.last_id();
  status["connections"] = network.connections;
  status["serial_listeners"] = status["advice"] = json::array();
  status["mapped_devices"] = json::array();
  for (const MappedDevice& device : *records.mapped_devices) {
    status["mapped_devices"].push_back(
        {{"name", device.name}, {"line", device.line}, {"address", number(device.address)}});
  }
  Shares shares;
  // A line at a time, since a tree takes many times the memory of its text.
  std::string text = R"({"lines":[)";
  for (const auto& record : records.lines) {
    const LineStats line = record->stats();
    text += (record == records.lines.front() ? "" : ",") + json_text(line_json(line, now));
    add_advice(status["advice"], line.evidence, *line.settings, now);
    shares.add(line, records.started, now);
  }
  for (const auto& [name, listener] : records.network.listeners()) {
    status["serial_listeners"].push_back(listener_json(listener->stats()));
  }
  add_advice(status["advice"], network.evidence, {}, now);
  status["masters"] = shares.masters_json(records.network, now);
  text += "]," + json_text(status).substr(1);
  return text;
}

}  // namespace rtugate
