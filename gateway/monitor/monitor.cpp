#include "gateway/monitor/monitor.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <map>
#include <mutex>

#include "config/words.hpp"
#include "gateway/monitor/events/event_saver.hpp"
#include "gateway/monitor/http/http_server.hpp"
#include "gateway/monitor/http/reporter.hpp"
#include "gateway/monitor/http/reports.hpp"
#include "gateway/monitor/http/scrape.hpp"
#include "gateway/monitor/http/value_scrapes.hpp"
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

std::optional<std::uint64_t> id_in(std::string_view text) {
  std::uint64_t id = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), id);
  return error == std::errc{} && end == text.end() ? std::optional(id) : std::nullopt;
}

HttpReply report(const HttpRequest& request, const Records& records) {
  constexpr const char* json = "application/json";
  constexpr const char* pcapng = "application/x-pcapng";
  const std::string_view path = request.path;
  const auto after = request.after.empty() ? 0 : id_in(request.after);
  if (path == "/metrics") return {200, metrics_text(records, Clock::now()), Scrape::content_type};
  if (path == "/values/targets") return value_targets(request, *records.mapped_devices);
  if (!after) return {400, "\"after\" takes the id of an entry.\n"};
  if (path == "/api/v1/status") return {200, status_json(records, Clock::now()), json};
  if (path == "/api/v1/traffic") return {200, traffic_json(records, *after), json};
  if (path == "/api/v1/events") return {200, events_json(records, *after), json};
  if (path == "/api/v1/configuration") return {200, *records.configuration, json};
  if (path == "/api/v1/capture.pcapng") return {200, capture_pcapng(records), pcapng};
  constexpr std::string_view folder = "/api/v1/captures/";
  constexpr std::string_view ending = ".pcapng";
  if (!path.starts_with(folder) || !path.ends_with(ending))
    return {404, "There is no such page.\n"};
  const auto id = id_in(path.substr(folder.size(), path.size() - folder.size() - ending.size()));
  const auto capture = records.events.capture_of(id.value_or(0));
  return capture ? HttpReply{200, *capture, pcapng}
                 : HttpReply{404, "That capture is no longer kept.\n"};
}

}  // namespace

struct Monitor::State {
  std::string version;
  std::function<bool()> is_healthy;
  values::Source values;
  Time started = Clock::now();
  std::shared_ptr<EventList> events = std::make_shared<EventList>();
  std::optional<EventSaver> saver;
  Time next_review = long_ago;
  NetworkRecord network{[this](std::string_view name) { return find(name); }, events};

  /// For the network thread only.
  std::map<std::string, std::shared_ptr<LineRecord>, std::less<>> lines_by_name;

  /// For the six that follow, which the network thread changes.
  std::mutex mutex;
  std::vector<std::shared_ptr<LineRecord>> lines;
  HttpSettings http;
  std::shared_ptr<const std::string> configuration;
  std::shared_ptr<const std::vector<MappedDevice>> mapped_devices;
  bool last_reload_successful = true;
  bool is_running = false;

  std::optional<Reporter> reporter;
  std::optional<ValueScrapes> value_scrapes;
  std::optional<HttpServer> server{std::in_place, std::bind_front(&State::handle, this)};

  std::shared_ptr<LineRecord> find(std::string_view name) {
    const auto found = lines_by_name.find(name);
    return found == lines_by_name.end() ? nullptr : found->second;
  }

  Records records() {
    const std::lock_guard lock(mutex);
    return {version, started, last_reload_successful, lines,
            network, *events, configuration,          mapped_devices};
  }

  void handle(const HttpRequest& request, HttpServer::Respond respond) {
    if (auto reply = answer_at_once(request))
      return respond(std::make_shared<HttpReply>(std::move(*reply)));
    using enum ValueScrapes::Form;
    if (request.path == "/values")
      return value_scrapes->answer(request, prometheus, std::move(respond));
    if (request.path == "/api/v1/values")
      return value_scrapes->answer(request, json, std::move(respond));
    const std::string subject = (request.path == "/values/targets" ? request.host : "") +
                                request.path +
                                (request.after.empty() ? "" : "?after=" + request.after);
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
    if (request.path.starts_with("/api/") || (request.path + '/').starts_with("/values/"))
      return std::nullopt;
    return page_file(request.path);
  }
};

Monitor::Monitor(std::string version, std::function<bool()> is_healthy, values::Source values)
    : state_(new State{std::move(version), std::move(is_healthy), std::move(values)}) {}

Monitor::~Monitor() { stop_listening(); }

std::optional<Problem> Monitor::listen(const Endpoint& endpoint) {
  state_->value_scrapes.emplace(state_->values, state_->reporter.emplace());
  return state_->server->listen(endpoint);
}

void Monitor::stop_listening() {
  if (state_->value_scrapes) state_->value_scrapes->stop();
  if (state_->reporter) state_->reporter->stop();
  state_->server.reset();
}

void Monitor::start(const std::string& state_dir) {
  if (!state_dir.empty()) state_->saver.emplace(state_->events, state_dir);
  const std::vector<Event> last =
      state_->events->after(std::max<std::uint64_t>(state_->events->last_id(), 1) - 1);
  const bool was_cut_off = !last.empty() && last.back().kind != "stopped";
  // That run may have shown ids that it has not saved.
  constexpr std::uint64_t ids_skipped = 100'000;
  state_->events->add(
      {.kind = "started",
       .text = fmt::format(
           "rtugate {} has started.{}", state_->version,
           was_cut_off ? " It had not been stopped: it was killed, or the machine lost its power."
                       : ""),
       .id = was_cut_off ? last.back().id + ids_skipped : 0});
}

void Monitor::apply(const Configuration& configuration) {
  Settings settings = configuration.settings;
  if (!settings.mapped_devices.empty()) settings.masters.push_back(values_rule());
  // A record follows its port, as a worker does, and else its name.
  std::map<std::string, std::shared_ptr<LineRecord>> by_port;
  auto by_name = std::exchange(state_->lines_by_name, {});
  for (const auto& [name, record] : by_name) by_port[record->settings()->transport.name()] = record;
  std::vector<std::shared_ptr<LineRecord>> lines;
  for (const LineSettings& line : settings.lines) {
    const auto& record = lines.emplace_back(by_port[line.transport.name()]);
    if (record) by_name.erase(record->settings()->name);
  }
  for (std::size_t index = 0; index < lines.size(); ++index) {
    const LineSettings& line = settings.lines[index];
    if (!lines[index]) lines[index] = by_name[line.name];
    if (!lines[index]) lines[index] = std::make_shared<LineRecord>(state_->events, Clock::now());
    lines[index]->apply(line, units_of(line.name, settings), settings.masters);
    state_->lines_by_name[line.name] = lines[index];
  }
  state_->network.apply(settings);

  const std::lock_guard lock(state_->mutex);
  state_->lines = std::move(lines);
  if (settings.http) state_->http = *settings.http;  // without, the server runs on until a restart
  state_->configuration = std::make_shared<const std::string>(configuration.text);
  state_->mapped_devices =
      std::make_shared<const std::vector<MappedDevice>>(settings.mapped_devices);
  state_->is_running = true;
}

void Monitor::reload_ended(const std::optional<Problem>& problem) {
  state_->events->add(
      problem ? Event{"reload_failed",
                      "A reload has failed, and nothing has changed: " + problem->message}
              : Event{"reloaded", "The configuration has been reloaded."});
  const std::lock_guard lock(state_->mutex);
  state_->last_reload_successful = !problem;
}

void Monitor::review(Time now) {
  if (now < state_->next_review) return;
  state_->next_review = now + 1s;
  for (const auto& [name, line] : state_->lines_by_name) line->review(now);
  state_->network.review(now);
}

void Monitor::stop() {
  for (const auto& [name, line] : state_->lines_by_name) line->review(Clock::now(), true);
  state_->events->add({"stopped", "rtugate has been stopped."});
  state_->saver.reset();
}

std::shared_ptr<LineObserver> Monitor::line_observer(const std::string& name) {
  return state_->find(name);
}

NetworkObserver& Monitor::network_observer() { return state_->network; }

}  // namespace rtugate
