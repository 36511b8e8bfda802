#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "common/base/expected.hpp"
#include "config/load.hpp"
#include "gateway/core/line_observer.hpp"
#include "gateway/core/network_observer.hpp"
#include "gateway/values/exported.hpp"

namespace rtugate {

/// Metrics, health, the status page and its API: all that the gateway shows over HTTP.
class Monitor {
 public:
  /// `is_healthy` answers /healthz, and `values` is asked for /values, on the HTTP thread.
  Monitor(std::string version, std::function<bool()> is_healthy, values::Source values);
  ~Monitor();

  /// Starts the HTTP thread.
  std::optional<Problem> listen(const Endpoint& endpoint);
  /// For good. It waits for the request that is being answered.
  void stop_listening();

  /// Before the first `apply`. With a `state_dir`, it takes up the events there, and keeps new
  /// ones.
  void start(const std::string& state_dir);
  /// When the lines have stopped. It saves the last events.
  void stop();
  /// For what time alone brings about. Call it at each tick.
  void review(Time now);

  /// At start-up and after each good reload. Lines that stay keep their history.
  void apply(const Configuration& configuration);
  void reload_ended(const std::optional<Problem>& problem);

  /// For a line of the settings last applied. It stays safe to call after the line is removed.
  std::shared_ptr<LineObserver> line_observer(const std::string& name);
  NetworkObserver& network_observer();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rtugate
