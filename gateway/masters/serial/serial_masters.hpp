#pragma once

#include <functional>
#include <list>
#include <mutex>
#include <string>

#include "gateway/masters/serial/serial_session.hpp"

namespace rtugate {

/// The sessions of all serial listeners, kept in step with the settings. For the network thread,
/// apart from `check_progress`.
class SerialMasters {
 public:
  /// `next_id` numbers all masters.
  SerialMasters(asio::io_context& io, const Recorders& recorders,
                std::function<std::uint64_t()> next_id)
      : io_(io), recorders_(recorders), next_id_(std::move(next_id)) {}

  using Threads = std::vector<std::shared_ptr<PortThread>>;
  /// Those that `apply` needs. Throws if they cannot be had.
  Threads prepare(const Settings& settings) const;
  /// A listener stays if it keeps its port.
  void apply(const Settings& settings, const LineDirectory& lines, Threads threads);
  void stand_in(Time now, Time running_since);
  /// Calls `done` when all ports are closed, and all requests have completed.
  void stop(std::function<void()> done);
  bool check_progress(Duration patience);

 private:
  struct Running {
    std::string name;
    std::unique_ptr<SerialSession> session;

    bool goes_on_as(const ListenerSettings& next) const;
  };

  void retire(std::list<Running>::iterator listener);

  asio::io_context& io_;
  const Recorders& recorders_;
  std::function<std::uint64_t()> next_id_;
  /// Guards the list itself against `check_progress`.
  std::mutex mutex_;
  std::list<Running> running_;
  std::function<void()> when_none_left_;
};

}  // namespace rtugate
