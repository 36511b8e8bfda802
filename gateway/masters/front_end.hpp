#pragma once

#include <functional>
#include <memory>

#include "common/base/expected.hpp"
#include "common/base/freeze_watch.hpp"
#include "config/settings.hpp"
#include "gateway/core/network_observer.hpp"
#include "gateway/core/router.hpp"
#include "gateway/masters/listener_files.hpp"

namespace asio {
class io_context;
}

namespace rtugate {

/// All listeners and their connections. Use it only on the thread that runs `io`.
class FrontEnd {
 public:
  /// Puts prepared settings to work, and cannot fail. Afterwards no request goes to a line that is
  /// not in the directory. Dropping it uncalled changes nothing.
  using Commit = std::function<void(const LineDirectory&)>;

  FrontEnd(asio::io_context& io, NetworkObserver& observer, FreezeWatch& freezes);
  ~FrontEnd();

  /// Does all that can fail, at start-up and at a reload: binds, and starts threads. It throws if
  /// one of those cannot be had. The settings must outlive the commit.
  Expected<Commit> prepare(const Settings& settings, ListenerFiles files);
  /// Shows a serial listener whose driver blocks as down. Call it at each tick.
  void stand_in(Time now);

  /// Takes no more connections or requests. Calls `done` once the open requests have completed and
  /// their replies are written, for which a master that does not read gets a second.
  void stop(std::function<void()> done);
  /// False if a serial listener's thread is stuck. Any thread may call it.
  bool check_progress(Duration patience);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rtugate
