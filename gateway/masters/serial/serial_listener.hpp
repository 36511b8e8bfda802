#pragma once

#include <functional>
#include <memory>
#include <string>

#include "common/base/freeze_watch.hpp"
#include "gateway/core/responder/responder.hpp"
#include "gateway/ports/virtual_port.hpp"
#include "gateway/threads/port_thread.hpp"

namespace rtugate {

/// Runs a `Responder` on its port, on a thread of its own, so that a stuck driver stalls nothing
/// else. It keeps the port open. Any thread may call it, and no call but the last waits for it.
class SerialListener {
 public:
  /// The owner is called on the listener's thread.
  SerialListener(std::shared_ptr<PortThread> thread, Responder::Context context,
                 Responder::Owner& owner);
  SerialListener(const SerialListener&) = delete;
  SerialListener& operator=(const SerialListener&) = delete;
  ~SerialListener();

  /// The port is the same.
  void reconfigure(Responder::Context context);
  void completed(std::uint64_t id, Outcome outcome, const std::optional<Pdu>& reply);
  /// Closes the port. Calls `done`, on its thread, when no request is open.
  void stop(std::function<void()> done);
  bool check_progress(Duration patience) { return thread_->check_progress(patience); }
  /// Shows it as down while its thread is blocked.
  void stand_in(Time now, Time running_since);

 private:
  const LineSettings& settings() const { return responder_.context().port; }
  void run();
  void open();
  /// Without waiting. Gives the time up to which all has been read.
  Time read();
  void write(Bytes frame);
  void close();
  void fail(const Problem& problem);
  void report_down(const std::string& problem) const;
  void report_state() const;

  std::shared_ptr<PortThread> thread_;
  Responder responder_;
  std::unique_ptr<Channel> channel_;
  /// The same, if it is one.
  VirtualPort* virtual_port_ = nullptr;
  Time open_at_ = long_ago;
  /// Since the port was opened.
  FreezeWatch freezes_{long_ago};
  std::string problem_;
  std::function<void()> when_stopped_;
  bool has_ended_ = false;
};

}  // namespace rtugate
