#include "gateway/monitor/monitor.hpp"

#include <algorithm>
#include <charconv>
#include <map>
#include <mutex>

#include "config/words.hpp"
#include "gateway/monitor/http/http_server.hpp"
#include "gateway/monitor/http/reporter.hpp"
#include "gateway/monitor/http/reports.hpp"
#include "gateway/monitor/page/page_files.hpp"

namespace rtugate {
namespace {

/// A web site can make its own name resolve to the gateway, but cannot make the browser send an
/// address, or a name that the operator has listed.
bool is_allowed_host(std::string_view header, const HttpSettings& settings) {
  const bool bracketed = header.starts_with('[');
  const std::string host = lower_case(bracketed ? header.substr(1, header.find(']') - 1)
                                                : header.substr(0, header.find(':')));
  return host.empty() || host == "localhost" || parse_ip(host) ||
         std::ranges::count(settings.allowed_hosts, host) > 0;
}

HttpReply readiness(const Records& records) {
  if (!std::ranges::all_of(records.lines, [](auto& line) { return line->is_up(); })) {
    return {503, "a line's port is down\n"};
  }
  if (!std::ranges::all_of(records.network.listeners(),
                           [](auto& one) { return one.second->stats().up; })) {
    return {503, "a listener's port is down\n"};
  }
  return {200, "ready\n"};
}

HttpReply page_file(std::string_view path) {
  const auto file = page_files().find(path == "/" ? "index.html" : path.substr(path.find('/') + 1));
  if (file == page_files().end()) return {404, "There is no such page.\n"};
  static const std::map<std::string_view, const char*> types{
      {".html", "text/html; charset=utf-8"},
      {".css", "text/css; charset=utf-8"},
      {".js", "text/javascript; charset=utf-8"},
      {".svg", "image/svg+xml"}};
  return {200, std::string(file->second), types.at(file->first.substr(file->first.rfind('.')))};
}

HttpReply report(const HttpRequest& request, const Records& records) {
  const std::string_view path = request.path;
  if (path == "/metrics")
    return {200, metrics_text(records), "text/plain; version=0.0.4; charset=utf-8"};
  if (path == "/api/v1/status")
    return {200, status_json(records, Clock::now()), "application/json"};
  if (path == "/api/v1/capture.pcapng")
    return {200, capture_pcapng(records), "application/x-pcapng"};
  if (path != "/api/v1/traffic") return {404, "There is no such page.\n"};
  const std::string_view id = request.after;
  std::uint64_t after = 0;
  const auto [end, error] = std::from_chars(id.begin(), id.end(), after);
  if (!id.empty() && (error != std::errc{} || end != id.end())) {
    return {400, "\"after\" takes the id of an entry.\n"};
  }
  return {200, traffic_json(records, after), "application/json"};
}

}  // namespace

struct Monitor::State {
  std::string version;
  std::function<bool()> is_healthy;
  Time started = Clock::now();
  NetworkRecord network{[this](std::string_view name) { return find(name); }};

  /// For the network thread only.
  std::map<std::string, std::shared_ptr<LineRecord>, std::less<>> lines_by_name;

  /// For the four that follow, which the network thread changes.
  std::mutex mutex;
  std::vector<std::shared_ptr<LineRecord>> lines;
  HttpSettings http;
  bool last_reload_successful = true;
  bool is_running = false;

  std::optional<Reporter> reporter;
  std::optional<HttpServer> server{std::in_place, std::bind_front(&State::handle, this)};

  std::shared_ptr<LineRecord> find(std::string_view name) {
    const auto found = lines_by_name.find(name);
    return found == lines_by_name.end() ? nullptr : found->second;
  }

  Records records() {
    const std::lock_guard lock(mutex);
    return {version, started, last_reload_successful, lines, network};
  }

  void handle(const HttpRequest& request, HttpServer::Respond respond) {
    if (auto reply = answer_at_once(request))
      return respond(std::make_shared<HttpReply>(std::move(*reply)));
    const std::string subject =
        request.path + (request.after.empty() ? "" : "?after=" + request.after);
    reporter->order(
        subject, [this, request] { return report(request, records()); }, std::move(respond));
  }

  /// Nothing for a report that this client may have.
  std::optional<HttpReply> answer_at_once(const HttpRequest& request) {
    std::unique_lock lock(mutex);
    if (!is_running) return HttpReply{503, "starting\n"};
    const HttpSettings settings = http;
    lock.unlock();

    if (request.path == "/metrics") return std::nullopt;
    if (request.path == "/readyz") return readiness(records());
    if (request.path == "/healthz") {
      return is_healthy() ? HttpReply{200, "ok\n"} : HttpReply{503, "a thread is stuck\n"};
    }
    if (!contains(settings.inspect_from, request.from)) {
      return HttpReply{403,
                       "Add " + to_string(request.from) + " to http.inspect_from to see this.\n"};
    }
    if (!is_allowed_host(request.host, settings)) {
      return HttpReply{403, "Use the gateway's address, or add this name to http.allowed_hosts.\n"};
    }
    if (request.path.starts_with("/api/")) return std::nullopt;
    return page_file(request.path);
  }
};

Monitor::Monitor(std::string version, std::function<bool()> is_healthy)
    : state_(new State{std::move(version), std::move(is_healthy)}) {}

Monitor::~Monitor() { stop_listening(); }

std::optional<Problem> Monitor::listen(const Endpoint& endpoint) {
  state_->reporter.emplace();
  return state_->server->listen(endpoint);
}

void Monitor::stop_listening() {
  if (state_->reporter) state_->reporter->stop();
  state_->server.reset();
}

void Monitor::apply(const Settings& settings) {
  std::vector<std::shared_ptr<LineRecord>> lines;
  auto before = std::exchange(state_->lines_by_name, {});
  for (const LineSettings& line : settings.lines) {
    const auto known = before[line.name];
    lines.emplace_back(known ? known : std::make_shared<LineRecord>())->apply(line);
    state_->lines_by_name[line.name] = lines.back();
  }
  state_->network.apply(settings);
  const std::lock_guard lock(state_->mutex);
  state_->lines = std::move(lines);
  if (settings.http) state_->http = *settings.http;  // without, the server runs on until a restart
  state_->is_running = true;
}

void Monitor::reload_ended(bool successful) {
  const std::lock_guard lock(state_->mutex);
  state_->last_reload_successful = successful;
}

std::shared_ptr<LineObserver> Monitor::line_observer(const std::string& name) {
  return state_->find(name);
}

NetworkObserver& Monitor::network_observer() { return state_->network; }

}  // namespace rtugate
