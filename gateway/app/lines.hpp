#pragma once

#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <string>

#include "gateway/app/known_ports.hpp"
#include "gateway/core/router.hpp"
#include "gateway/line/worker.hpp"
#include "gateway/monitor/monitor.hpp"

namespace asio {
class io_context;
}

namespace rtugate {

/// The workers of all lines, kept in step with the settings. For the thread that runs `io`, apart
/// from `check_progress`.
class Lines {
 public:
  explicit Lines(asio::io_context& io) : io_(io) {}

  /// Starts, changes and stops workers, and cannot fail. A stopped one lives until `io` next runs,
  /// so the caller has until then to hand the new directory to the routers.
  using Commit = std::function<LineDirectory(Monitor&)>;

  /// Gets the threads for new lines, or throws. Its arguments must outlive the commit.
  Commit prepare(const std::vector<LineSettings>& lines, const KnownPorts& ports);
  /// See `Worker::stand_in`.
  Time stand_in(Time now, Time running_since);
  /// Calls `done` when every transaction on a wire has ended.
  void stop(std::function<void()> done);

  /// False if a line's thread is stuck, which it logs.
  bool check_progress(Duration patience);

 private:
  struct Running {
    std::string name;
    std::string port;
    std::shared_ptr<DevicesSlot> slot;
    std::unique_ptr<Worker> worker;
    bool is_stopping = false;
  };

  /// For a line: the running one whose worker and queue it takes over, or else a new thread.
  struct Origin {
    Running* predecessor = nullptr;
    std::shared_ptr<PortThread> thread;
  };

  std::vector<Origin> predecessors(const std::vector<LineSettings>& lines, const KnownPorts& ports);
  LineDirectory commit(const std::vector<LineSettings>& lines, const KnownPorts& ports,
                       const std::vector<Origin>& origins, Monitor& monitor);
  void retire(std::list<Running>::iterator line);

  asio::io_context& io_;
  /// Guards the list itself against `check_progress`.
  std::mutex mutex_;
  std::list<Running> running_;
  std::function<void()> when_none_left_;
};

}  // namespace rtugate
