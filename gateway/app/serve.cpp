#include "gateway/app/serve.hpp"

#include <sys/eventfd.h>
#include <sys/resource.h>

#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <asio/signal_set.hpp>
#include <csignal>
#include <cstdlib>
#include <functional>

#include "common/base/exit_status.hpp"
#include "common/base/heartbeat.hpp"
#include "common/base/log.hpp"
#include "gateway/app/lines.hpp"
#include "gateway/app/loader.hpp"
#include "gateway/app/service_manager.hpp"
#include "gateway/masters/front_end.hpp"
#include "gateway/masters/timer.hpp"
#include "gateway/masters/values_master.hpp"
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

/// Ports that took the last descriptors would keep out masters, and the reload that could mend it.
void ensure_descriptors_for(std::size_t new_ports) {
  std::vector<Descriptor> spares(2 * new_ports + 8);
  for (Descriptor& spare : spares) {
    spare = Descriptor(::eventfd(0, EFD_CLOEXEC));
    if (!spare) throw std::system_error(errno, std::generic_category());
  }
}

std::optional<Endpoint> http_endpoint(const Settings& settings) {
  return settings.http ? std::optional(settings.http->listen) : std::nullopt;
}

std::string state_dir_of(const Settings& settings) {
  return settings.state_dir.empty() ? service_manager::state_directory() : settings.state_dir;
}

/// Wires the parts together, and runs the network thread.
class Gateway {
 public:
  explicit Gateway(std::string config_path) : loader_(io_, std::move(config_path)) {}
  Gateway(const Gateway&) = delete;
  Gateway& operator=(const Gateway&) = delete;
  ~Gateway() { monitor_.stop_listening(); }  // its health check calls the other parts

  std::optional<Problem> start(Loaded loaded) {
    if (auto problem = loaded.complete({})) return problem;
    http_ = http_endpoint(loaded.configuration.settings);
    state_dir_ = state_dir_of(loaded.configuration.settings);
    if (auto problem = http_ ? monitor_.listen(*http_) : std::nullopt) return problem;
    return apply(std::move(loaded), false);
  }

  /// An exception ends the process where it is thrown: to unwind would leave other threads running
  /// on what has been freed.
  void run() noexcept {
    await_signal();
    tick();
    if (const auto timeout = service_manager::watchdog_timeout()) feed_watchdog(*timeout / 4);
    service_manager::ready("running");
    io_.run();
    monitor_.stop();
  }

 private:
  /// Wholly, or not at all.
  std::optional<Problem> apply(Loaded loaded, bool is_reload) noexcept {
    const Settings& settings = loaded.configuration.settings;
    const std::size_t ports = settings.lines.size() + settings.listeners.size();
    FrontEnd::Commit commit_front_end;
    Lines::Commit commit_lines;
    try {
      auto prepared = front_end_.prepare(settings, std::move(loaded.files));
      if (!prepared) return prepared.problem();
      commit_front_end = std::move(*prepared);
      commit_lines = lines_.prepare(settings.lines, loaded.ports);
      if (is_reload && ports > port_count_) ensure_descriptors_for(ports - port_count_);
    } catch (const std::exception& error) {
      return shortage(error);
    }

    for (const std::string& warning : loaded.configuration.warnings) log::warning("{}", warning);
    if (!is_reload) monitor_.start(state_dir_);
    monitor_.apply(loaded.configuration);
    const LineDirectory directory = commit_lines(monitor_);
    commit_front_end(directory);
    values_.apply(loaded.exported, settings, directory);
    ports_ = std::move(loaded.ports);
    port_count_ = ports;
    if (http_endpoint(settings) != http_) {
      log::warning("the change to http.listen needs a restart; until then HTTP stays {}",
                   http_ ? "on " + to_string(*http_) : "off");
    }
    if (state_dir_of(settings) != state_dir_)
      log::warning("the change to state_dir needs a restart");
    return std::nullopt;
  }

  /// Keeps watch over this thread's freezes, and over the threads of the ports.
  void tick() {
    const Time now = Clock::now();
    freezes_.note(now);
    front_end_.stand_in(now);
    if (!stopping_) monitor_.review(now);
    tick_timer_.expires_at(std::min(freezes_.next_tick(), lines_.stand_in(now, freezes_.ended())));
    tick_timer_.async_wait([this](std::error_code cancelled) {
      if (!cancelled) tick();
    });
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
    if (loader_.path().empty()) {
      log::warning("nothing to reload: the gateway was started without --config");
      return;
    }
    if (++reloads_wanted_ > 1) return;
    service_manager::reloading();
    loader_.load(ports_, [this](Expected<Loaded> loaded) {
      if (stopping_) return;
      reload_ended(loaded ? apply(std::move(*loaded), true) : loaded.problem());
      // The file may have changed again after it was read.
      if (std::exchange(reloads_wanted_, 0) > 1) reload();
    });
  }

  void reload_ended(const std::optional<Problem>& problem) {
    monitor_.reload_ended(problem);
    if (problem) {
      log::error("reload failed, and nothing has changed: {}", problem->message);
    } else {
      log::info("reloaded {}", loader_.path());
    }
    service_manager::ready(problem ? "running; the last reload failed" : "running");
  }

  void stop() {
    if (std::exchange(stopping_, true)) return;
    signals_.remove(SIGINT);
    std::signal(SIGINT, [](int) { std::_Exit(exit_failure); });
    log::info("stopping once the lines are done; another Ctrl-C ends it at once");
    service_manager::stopping();
    const auto part_stopped = [this, parts = std::make_shared<int>(2)] {
      if (--*parts == 0) io_.stop();
    };
    values_.stop();
    front_end_.stop(part_stopped);
    lines_.stop(part_stopped);
  }

  /// That this runs at all shows that the network thread makes progress.
  void feed_watchdog(Duration interval) {
    if (check_ports(interval / 2)) service_manager::alive();
    watchdog_timer_.expires_after(interval);
    watchdog_timer_.async_wait([this, interval](std::error_code cancelled) {
      if (!cancelled) feed_watchdog(interval);
    });
  }

  bool check_ports(Duration patience) {
    const bool lines_run = lines_.check_progress(patience);
    return front_end_.check_progress(patience) && lines_run;
  }

  bool check_health() {
    const bool ports_run = check_ports(health_patience);
    return heartbeat_.check(health_patience, [this](auto ping) { asio::post(io_, ping); }) &&
           ports_run;
  }

  void read_values(const std::string& device, Time deadline, values::SnapshotHandler handler) {
    asio::post(io_, [this, device, deadline, handler = std::move(handler)] {
      values_.read(device, deadline, handler);
    });
  }

  std::optional<Endpoint> http_;
  std::string state_dir_;
  KnownPorts ports_;
  /// Lines and listeners.
  std::size_t port_count_ = 0;
  /// With the one that is under way.
  int reloads_wanted_ = 0;
  bool stopping_ = false;
  asio::io_context io_{1};
  asio::signal_set signals_{io_, SIGTERM, SIGINT, SIGHUP};
  Timer tick_timer_{io_};
  Timer watchdog_timer_{io_};
  FreezeWatch freezes_{Clock::now()};
  Heartbeat heartbeat_;
  Lines lines_{io_};
  Monitor monitor_{RTUGATE_VERSION, [this] { return check_health(); },
                   std::bind_front(&Gateway::read_values, this)};
  ValuesMaster values_{io_, monitor_.network_observer()};
  FrontEnd front_end_{io_, monitor_.network_observer(), freezes_};
  Loader loader_;
};

}  // namespace

int serve(Loaded loaded, const ServeOptions& options) {
  for (const int signal : {SIGPIPE, SIGXFSZ}) std::signal(signal, SIG_IGN);  // writes fail instead
  raise_descriptor_limit();
  log::info("rtugate {} is starting", RTUGATE_VERSION);
  Gateway gateway(options.config_path);
  if (const auto problem = gateway.start(std::move(loaded))) {
    log::error("{}", problem->message);
    return exit_failure;
  }
  if (options.on_ready) options.on_ready();
  gateway.run();
  return exit_success;
}

}  // namespace rtugate
