#include "gateway/app/serve.hpp"

#include <sys/resource.h>

#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <asio/signal_set.hpp>
#include <asio/steady_timer.hpp>
#include <csignal>
#include <cstdlib>

#include "common/base/heartbeat.hpp"
#include "common/base/log.hpp"
#include "gateway/app/exit_status.hpp"
#include "gateway/app/lines.hpp"
#include "gateway/app/service_manager.hpp"
#include "gateway/masters/front_end.hpp"
#include "gateway/monitor/monitor.hpp"

namespace rtugate {
namespace {

/// Longer than a thread blocks when it switches direction around the longest frame at 300 baud.
constexpr Duration health_patience = 10s;

/// Each master takes a descriptor, and the usual soft limit is 1024.
void raise_descriptor_limit() {
  rlimit limit{};
  if (::getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  ::setrlimit(RLIMIT_NOFILE, &limit);
}

std::optional<Endpoint> http_endpoint(const Settings& settings) {
  return settings.http ? std::optional(settings.http->listen) : std::nullopt;
}

/// Wires the parts together, and runs the network thread.
class Gateway {
 public:
  explicit Gateway(std::string config_path) : config_path_(std::move(config_path)) {}
  Gateway(const Gateway&) = delete;
  Gateway& operator=(const Gateway&) = delete;
  ~Gateway() { monitor_.stop_listening(); }  // its health check calls the other parts

  std::optional<Problem> start(const Configuration& configuration, const ListenerFiles& files) {
    auto commit = front_end_.prepare(configuration.settings, files);
    if (!commit) return commit.problem();
    http_ = http_endpoint(configuration.settings);
    if (auto problem = http_ ? monitor_.listen(*http_) : std::nullopt) return problem;
    apply(configuration, *commit);
    return std::nullopt;
  }

  void run() {
    await_signal();
    if (const auto timeout = service_manager::watchdog_timeout()) feed_watchdog(*timeout / 4);
    service_manager::ready("running");
    io_.run();
  }

 private:
  void apply(const Configuration& configuration, const FrontEnd::Commit& commit) {
    for (const std::string& warning : configuration.warnings) log::warning("{}", warning);
    monitor_.apply(configuration.settings);
    commit(lines_.apply(configuration.settings.lines, monitor_));
  }

  void await_signal() {
    signals_.async_wait([this](std::error_code cancelled, int signal) {
      if (cancelled) return;
      if (signal != SIGHUP) {
        stop();
      } else if (!stopping_) {
        reload();
      }
      await_signal();
    });
  }

  void reload() {
    if (config_path_.empty()) {
      log::warning("nothing to reload: the gateway was started without --config");
      return;
    }
    service_manager::reloading();
    const auto problem = load_and_apply();
    if (problem) {
      log::error("reload failed, and nothing has changed: {}", problem->message);
    } else {
      log::info("reloaded {}", config_path_);
    }
    monitor_.reload_ended(!problem);
    service_manager::ready(problem ? "running; the last reload failed" : "running");
  }

  std::optional<Problem> load_and_apply() {
    const auto configuration = load_configuration(config_path_);
    if (!configuration) return configuration.problem();
    const auto files = ListenerFiles::load(configuration->settings);
    if (!files) return files.problem();
    const auto commit = front_end_.prepare(configuration->settings, *files);
    if (!commit) return commit.problem();
    apply(*configuration, *commit);
    if (http_endpoint(configuration->settings) != http_) {
      log::warning("the change to http.listen needs a restart; until then HTTP stays {}",
                   http_ ? "on " + to_string(*http_) : "off");
    }
    return std::nullopt;
  }

  void stop() {
    if (std::exchange(stopping_, true)) return;
    log::info("stopping");
    service_manager::stopping();
    const auto part_stopped = [this, parts = std::make_shared<int>(2)] {
      if (--*parts == 0) io_.stop();
    };
    front_end_.stop(part_stopped);
    lines_.stop(part_stopped);
  }

  /// That this runs at all shows that the network thread makes progress.
  void feed_watchdog(Duration interval) {
    if (ports_are_served(interval / 2)) service_manager::alive();
    watchdog_timer_.expires_after(interval);
    watchdog_timer_.async_wait([this, interval](std::error_code cancelled) {
      if (!cancelled) feed_watchdog(interval);
    });
  }

  bool ports_are_served(Duration patience) {
    const bool lines_run = lines_.make_progress(patience);
    return front_end_.makes_progress(patience) && lines_run;
  }

  bool is_healthy() {
    const bool ports_run = ports_are_served(health_patience);
    return heartbeat_.check(health_patience, [this](auto ping) { asio::post(io_, ping); }) &&
           ports_run;
  }

  std::string config_path_;
  std::optional<Endpoint> http_;
  bool stopping_ = false;
  asio::io_context io_{1};
  asio::signal_set signals_{io_, SIGTERM, SIGINT, SIGHUP};
  asio::steady_timer watchdog_timer_{io_};
  Heartbeat heartbeat_;
  Lines lines_{io_};
  Monitor monitor_{RTUGATE_VERSION, [this] { return is_healthy(); }};
  FrontEnd front_end_{io_, monitor_.network_observer()};
};

}  // namespace

int serve(const Configuration& configuration, const ServeOptions& options) {
  const auto files = ListenerFiles::load(configuration.settings);
  if (!files) return refuse(files.problem());
  for (const int signal : {SIGPIPE, SIGXFSZ}) std::signal(signal, SIG_IGN);  // writes fail instead
  raise_descriptor_limit();
  log::info("rtugate {} is starting", RTUGATE_VERSION);
  Gateway gateway(options.config_path);
  if (const auto problem = gateway.start(configuration, *files)) {
    log::error("{}", problem->message);
    return exit_failure;
  }
  if (options.on_ready) options.on_ready();
  gateway.run();
  return exit_success;
}

}  // namespace rtugate
