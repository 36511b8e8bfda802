#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>

#include "gateway/core/line.hpp"
#include "gateway/ports/dialer.hpp"
#include "gateway/ports/far_socket.hpp"
#include "gateway/ports/serial_device.hpp"

namespace rtugate {

/// A line's way to its bus: a serial port or a socket. It keeps itself open, and tells the
/// line all that happens to it.
class Port {
 public:
  explicit Port(Line& line) : line_(line) {}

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
  /// Hands the line what has arrived, without waiting. Returns when it is known to have been all.
  Time read();
  void write(const Line::Outgoing& outgoing);

 private:
  void open();
  void open_after(Duration delay) { open_at_ = Clock::now() + delay; }
  void opened(const std::string& description);
  void reconnect();
  bool has_echo() const;
  int descriptor() const;
  void write_to_device(const Line::Outgoing& outgoing);
  void write_to_stream(const Line::Outgoing& outgoing);
  void send_datagram(const Line::Outgoing& outgoing);
  void note_undelivered(int error);
  bool was_real_connection() const;
  /// `error` is 0 if the stream has ended.
  void lost(int error);
  void fail(const Problem& problem);
  Duration next_retry_delay();

  Line& line_;
  std::unique_ptr<SerialDevice> device_;
  std::optional<Dialer> dialer_;
  std::optional<FarSocket> socket_;
  Time open_at_ = never;
  bool same_adapter_ = false;
  bool announce_opening_ = true;
  int failures_in_a_row_ = 0;
  /// How many more attempts may fail before a line whose far end has hung up counts as down.
  int spare_attempts_ = 0;
  Time opened_at_;
  /// The last bytes since then.
  std::optional<Time> received_at_;
  std::string last_problem_;
  std::array<std::uint8_t, 4096> buffer_{};
};

}  // namespace rtugate
