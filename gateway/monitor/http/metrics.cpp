#include <sys/resource.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <set>

#include "gateway/monitor/http/reports.hpp"
#include "gateway/monitor/http/scrape.hpp"

namespace rtugate {
namespace {

using prometheus::Labels;

Labels with(Labels labels, const char* name, std::string_view value) {
  labels.emplace(name, value);
  return labels;
}

void add_requests(Scrape& scrape, const Labels& labels, Outcome outcome, std::uint64_t count) {
  scrape.counter("rtugate_requests_total", "Requests from masters, by how they ended.",
                 with(labels, "outcome", to_string(outcome)), count);
}

void add_timeouts(Scrape& scrape, const Labels& labels, const Timeouts& timeouts) {
  const auto add = [&](const char* kind, Duration time) {
    scrape.gauge("rtugate_device_timeout_seconds", "How long the device is given now.",
                 with(labels, "kind", kind), in_seconds(time));
  };
  add("full", timeouts.full);
  if (timeouts.overdue) add("overdue", *timeouts.overdue);
}

void add_device(Scrape& scrape, const LineStats& line, Address address, Time now) {
  const DeviceStats& device = line.devices.at(address);
  const Labels labels{{"line", line.settings->name}, {"address", std::to_string(number(address))}};
  const bool configured = line.settings->devices.contains(address);
  for (std::size_t index = 0; index < device.requests.size(); ++index) {
    const auto outcome = static_cast<Outcome>(index);
    const bool can_happen = outcome != Outcome::broadcast && outcome != Outcome::no_route &&
                            outcome != Outcome::invalid &&
                            (outcome != Outcome::not_heard || line.settings->listen_only);
    if (device.requests[index] > 0 || (configured && can_happen)) {
      add_requests(scrape, labels, outcome, device.requests[index]);
    }
  }
  if (configured) {
    scrape.gauge("rtugate_device_info", "A configured device, with its name.",
                 with(labels, "name", line.settings->device(address).name), 1);
  }
  const bool has_all_series = configured || device.state;
  if (has_all_series || device.given_up > 0) {
    scrape.counter("rtugate_requests_given_up_total",
                   "Requests whose master left, or asked again, before the reply.", labels,
                   device.given_up);
  }
  if (!has_all_series) return;
  add_timeouts(scrape, labels, device.timeouts(line.settings->device(address)));
  scrape.counter("rtugate_reads_asked_again_total",
                 "Reads that went out again because the try before had settled nothing.", labels,
                 device.reads_asked_again);
  scrape.counter("rtugate_damaged_replies_total", "Transactions that brought a damaged reply.",
                 labels, device.damaged_replies);
  scrape.gauge("rtugate_device_offline", "1 while the device counts as offline.", labels,
               device.state == DeviceState::offline);
  scrape.gauge("rtugate_device_polled", "1 if the device has been asked in the last 15 minutes.",
               labels, device.is_polled(now));
  scrape.summary("rtugate_device_response_seconds",
                 "From the end of a request to the start of its good reply.", labels,
                 in_seconds(device.response_time), device.responses);
  if (line.presence(address, now) == Presence::unknown) return;
  scrape.gauge("rtugate_device_up", "1 if the line is up and the device answered when last asked.",
               labels, line.is_up(address, now));
}

void add_savings(Scrape& scrape, const Labels& labels, const LineStats& line) {
  constexpr std::array savings{"", "shared", "cached", "ahead"};
  for (std::size_t index = 1; index < savings.size(); ++index) {
    scrape.counter("rtugate_reads_saved_total",
                   "Reads answered without a transaction of their own.",
                   with(labels, "by", savings[index]), line.reads_saved[index]);
  }
  for (std::size_t index = 1; index < purpose_names.size(); ++index) {
    for (const bool has_worked : {false, true}) {
      scrape.counter("rtugate_own_reads_total", "Requests that the gateway made up itself.",
                     with(with(labels, "purpose", purpose_names[index]), "result",
                          has_worked ? "ok" : "failed"),
                     line.own_reads[index][has_worked]);
    }
  }
}

void add_overheard(Scrape& scrape, const Labels& labels, const LineStats& line) {
  using enum Outcome;
  for (const Outcome outcome : {ok, device_exception, broadcast, timeout, doubtful}) {
    scrape.counter("rtugate_overheard_total", "Another master's transactions, by how they ended.",
                   with(labels, "outcome", to_string(outcome)),
                   line.overheard[static_cast<std::size_t>(outcome)]);
  }
}

void add_rules(Scrape& scrape, const Labels& line, const LineUse& use) {
  for (const auto& [rule, of_rule] : use.rules()) {
    const Labels labels = with(line, "rule", rule);
    scrape.counter("rtugate_master_line_seconds_total",
                   "Line time that the requests of a rule's masters took.", labels,
                   in_seconds(of_rule.busy));
    for (const auto& [address, count] : of_rule.writes) {
      scrape.counter("rtugate_writes_total", "Writes that went out.",
                     with(labels, "address", std::to_string(number(address))), count);
    }
  }
}

void add_advice(Scrape& scrape, const Evidence& evidence, const LineSettings& line, Time now) {
  std::set<Labels> all;  // several symptoms have one kind
  for (const Advice& advice : evidence.advice(line, now)) {
    const bool has_address = advice.subject && !line.name.empty();
    all.insert(Labels{{"kind", std::string(advice.kind)},
                      {"line", line.name},
                      {"address", has_address ? std::to_string(*advice.subject) : ""}});
  }
  for (const Labels& labels : all)
    scrape.gauge("rtugate_advice", "1 while the advice stands.", labels, 1);
}

void add_line(Scrape& scrape, const LineStats& line, Time now) {
  const Labels labels{{"line", line.settings->name}};
  scrape.gauge("rtugate_line_info", "A line, with its port.",
               with(with(labels, "port", line.settings->transport.name()), "listen_only",
                    line.settings->listen_only ? "true" : "false"),
               1);
  scrape.gauge("rtugate_line_up", "1 while the line's port is open.", labels, line.up);
  scrape.gauge("rtugate_queue_length", "Requests that wait for the line.", labels,
               line.queue_length);
  scrape.counter("rtugate_line_busy_seconds_total",
                 "Time taken by frames, gaps, pauses and waiting for replies.", labels,
                 in_seconds(line.use.busy()));
  scrape.counter("rtugate_transactions_total", "Frames sent, retries included.", labels,
                 line.transactions);
  scrape.counter("rtugate_retries_total", "Frames sent for a request that had gone out before.",
                 labels, line.retries);
  add_savings(scrape, labels, line);
  if (line.settings->listen_only) add_overheard(scrape, labels, line);
  for (std::size_t index = 0; index < discard_names.size(); ++index) {
    scrape.counter("rtugate_discarded_total", "Frames and runs of bytes that were not the reply.",
                   with(labels, "reason", discard_names[index]), line.discarded[index]);
  }
  scrape.histogram("rtugate_request_duration_seconds", "From a request's arrival to its end.",
                   labels, line.request_duration);
  scrape.histogram("rtugate_queue_wait_seconds",
                   "From a request's arrival to its first transmission.", labels, line.queue_wait);
  for (const auto& [address, device] : line.devices) add_device(scrape, line, address, now);
  add_rules(scrape, labels, line.use);
  add_advice(scrape, line.evidence, *line.settings, now);
}

void add_listener(Scrape& scrape, const ListenerStats& listener) {
  const Labels labels{{"listener", listener.name}};
  scrape.gauge("rtugate_listener_up", "1 while the serial listener's port is open.", labels,
               listener.up);
  scrape.counter("rtugate_listener_requests_total", "Requests on its wire, to any address.", labels,
                 listener.requests_heard);
  scrape.counter("rtugate_listener_replies_total", "Replies that it has sent.", labels,
                 listener.replies);
  scrape.counter("rtugate_listener_noise_bytes_total", "Bytes on its wire that made no frame.",
                 labels, listener.noise_bytes);
}

void add_network(Scrape& scrape, const NetworkStats& network) {
  scrape.gauge("rtugate_connections", "Masters that are connected.", {}, network.connections);
  for (const auto& [outcome, count] : network.refused) {
    add_requests(scrape, {{"line", ""}, {"address", ""}}, outcome, count);
  }
  for (std::size_t index = 0; index < rejection_names.size(); ++index) {
    scrape.counter("rtugate_connections_rejected_total",
                   "Connections that the gateway refused or ended.",
                   with({}, "reason", rejection_names[index]), network.rejected[index]);
  }
  for (const auto& [rule, counts] : network.requests) {
    scrape.counter("rtugate_denied_total", "Requests that a rule refused.", {{"rule", rule}},
                   counts[static_cast<std::size_t>(Outcome::denied)]);
    for (std::size_t index = 0; index < counts.size(); ++index) {
      const auto outcome = static_cast<Outcome>(index);
      if (counts[index] == 0 && outcome != Outcome::ok && outcome != Outcome::overloaded) continue;
      scrape.counter("rtugate_master_requests_total",
                     "Requests from a rule's masters, by how they ended.",
                     with({{"rule", rule}}, "outcome", to_string(outcome)), counts[index]);
    }
  }
  for (const CertificateExpiry& expiry : network.certificates) {
    scrape.gauge("rtugate_tls_expiry_timestamp_seconds", "When a listener's TLS file runs out.",
                 with({{"listener", expiry.listener}}, "file", expiry.kind), expiry.at.count());
  }
  scrape.counter("rtugate_audit_records_lost_total", "Records that did not reach the audit log.",
                 {}, network.audit_records_lost);
}

void add_process(Scrape& scrape, Time started) {
  timespec cpu{};
  ::clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &cpu);
  scrape.counter("process_cpu_seconds_total", "User and system CPU time.", {},
                 static_cast<double>(cpu.tv_sec) + static_cast<double>(cpu.tv_nsec) / 1e9);
  static const double start_time = in_seconds(unix_offset() + started.time_since_epoch());
  scrape.gauge("process_start_time_seconds", "Start time since the Unix epoch.", {}, start_time);
  std::int64_t size = 0;
  std::int64_t resident = 0;
  std::ifstream("/proc/self/statm") >> size >> resident;
  scrape.gauge("process_virtual_memory_bytes", "Virtual memory.", {}, size * ::getpagesize());
  scrape.gauge("process_resident_memory_bytes", "Resident memory.", {}, resident * ::getpagesize());
  std::error_code error;
  scrape.gauge("process_open_fds", "Open file descriptors.", {},
               std::distance(std::filesystem::directory_iterator("/proc/self/fd", error), {}));
  rlimit limit{};
  ::getrlimit(RLIMIT_NOFILE, &limit);
  scrape.gauge("process_max_fds", "The limit on file descriptors.", {}, limit.rlim_cur);
}

}  // namespace

std::string metrics_text(const Records& records, Time now) {
  Scrape scrape;
  scrape.gauge("rtugate_build_info", "The running version.", {{"version", records.version}}, 1);
  scrape.gauge("rtugate_config_last_reload_successful", "0 if the last reload was refused.", {},
               records.last_reload_successful);
  for (const auto& line : records.lines) add_line(scrape, line->stats(), now);
  for (const auto& [name, listener] : records.network.listeners())
    add_listener(scrape, listener->stats());
  const NetworkStats network = records.network.stats();
  add_network(scrape, network);
  add_advice(scrape, network.evidence, {}, now);
  add_process(scrape, records.started);
  return scrape.text();
}

}  // namespace rtugate
