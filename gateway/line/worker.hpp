#pragma once

#include <functional>
#include <memory>

#include "gateway/core/line_context.hpp"
#include "gateway/core/request.hpp"

namespace rtugate {

class DevicesSlot;
class PortThread;

/// Runs one line on a thread of its own. Any thread may call it, and no call waits for the line.
class Worker : public LineInbox {
 public:
  /// `slot` is that of the port in the settings.
  Worker(std::shared_ptr<PortThread> thread, LineContext context,
         std::shared_ptr<DevicesSlot> slot);
  /// Stops, and waits for the transaction on the wire and for late replies.
  ~Worker() override;

  void submit(Request request) override;
  /// Takes effect when the transaction on the wire has ended.
  void reconfigure(LineContext context, std::shared_ptr<DevicesSlot> slot);
  /// Refuses what is queued. Calls `done`, on the line's thread, when the port is closed.
  void stop(std::function<void()> done);

  /// While the line's thread is held up in its driver, gives masters their exceptions in time. Call
  /// it at each tick, and by the time that it gives.
  Time stand_in(Time now, Time running_since);
  /// False if an earlier call has gone unanswered by the thread for `patience`.
  bool check_progress(Duration patience);

 private:
  class Loop;
  std::unique_ptr<Loop> loop_;
};

}  // namespace rtugate
