#pragma once

#include <memory>
#include <optional>
#include <string>

#include "common/base/freeze_watch.hpp"
#include "gateway/core/line.hpp"
#include "gateway/ports/dialer.hpp"
#include "gateway/ports/far_socket.hpp"
#include "gateway/threads/port_thread.hpp"

namespace rtugate {

/// A line's way to its bus: a serial port or a socket. It keeps itself open, and tells the
/// line all that happens to it.
class Port {
 public:
  Port(Line& line, PortThread& thread) : line_(line), thread_(thread) {}

  /// Opens what the line's settings name, after closing what is open. Requests wait meanwhile.
  void reopen(bool same_adapter);
  /// The same for a port that is open, but of no more use. `trouble` is empty if that is routine.
  void renew(std::string_view trouble);
  /// For good.
  void close();

  /// Goes on with opening, or drops a connection that has stalled, if that is due.
  void advance(Time now);
  /// What `advance` and `read` are waiting for.
  Watch watch() const;
  /// Hands the line what has arrived, without waiting. Gives the time up to which that is all.
  Time read();
  void write(const Line::Outgoing& outgoing);

 private:
  void open();
  void open_after(Duration delay) { open_at_ = Clock::now() + delay; }
  void opened(std::unique_ptr<Channel> channel);
  void reconnect();
  void forget_what_has_waited(Time now);
  bool has_echo() const;
  bool was_real_connection() const;
  void lost(const Problem& problem);
  void fail(const Problem& problem);
  Duration back_off(const Problem& problem);

  Line& line_;
  PortThread& thread_;
  std::optional<Dialer> dialer_;
  std::unique_ptr<Channel> channel_;
  /// The same, if it is one.
  FarSocket* socket_ = nullptr;
  Time open_at_ = never;
  bool same_adapter_ = false;
  bool announce_opening_ = true;
  int failures_in_a_row_ = 0;
  /// How many more attempts may fail before a line whose far end has hung up counts as down.
  int attempts_left_ = 0;
  Time opened_at_;
  /// The last bytes since then.
  std::optional<Time> received_at_;
  /// Only a line that listens wakes for it. One that asks dates its values by its own requests.
  FreezeWatch freezes_{long_ago};
  std::string last_problem_;
};

}  // namespace rtugate
