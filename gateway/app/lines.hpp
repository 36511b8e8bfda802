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
/// from `make_progress`.
class Lines {
 public:
  explicit Lines(asio::io_context& io) : io_(io) {}

  /// Starts, changes and stops workers. A stopped one lives until `io` next runs, so the caller has
  /// until then to hand the new directory to the routers.
  LineDirectory apply(const std::vector<LineSettings>& lines, Monitor& monitor);
  /// Calls `done` when every transaction on a wire has ended.
  void stop(std::function<void()> done);

  bool make_progress(Duration patience);

 private:
  struct Running {
    std::string name;
    std::string port;
    std::shared_ptr<MemoryShelf> shelf;
    std::unique_ptr<Worker> worker;
    bool is_stopping = false;
  };

  std::vector<Running*> predecessors(const std::vector<LineSettings>& lines,
                                     const std::vector<std::shared_ptr<MemoryShelf>>& shelves);
  void retire(std::list<Running>::iterator line);

  asio::io_context& io_;
  /// Guards the list itself against `make_progress`.
  std::mutex mutex_;
  std::list<Running> running_;
  KnownPorts ports_;
  std::function<void()> when_none_left_;
};

}  // namespace rtugate
