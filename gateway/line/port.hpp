#pragma once

#include <array>
#include <asio/io_context.hpp>
#include <asio/posix/stream_descriptor.hpp>
#include <asio/steady_timer.hpp>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "gateway/core/line.hpp"
#include "gateway/line/dialer.hpp"
#include "gateway/line/serial_device.hpp"

namespace rtugate {

/// A line's way to its bus: a serial port or a TCP connection. It keeps itself open, and tells the
/// line all that happens to it.
class Port {
 public:
  /// `wake` is called from the event loop when the line should look at the port again.
  Port(asio::io_context& io, Line& line, std::function<void()> wake);
  Port(const Port&) = delete;
  Port& operator=(const Port&) = delete;
  ~Port();

  /// Opens what the line's settings name, after closing what is open. Requests wait meanwhile.
  void reopen(bool same_adapter);
  /// The same for a port that is open, but of no more use for this reason.
  void renew(std::string_view reason);
  /// For good.
  void close();

  /// Hands the line what has arrived, without waiting. Returns when it is known to have been all.
  Time read();
  void write(const Line::Outgoing& outgoing);

 private:
  void open();
  void open_after(Duration delay);
  void opened(int descriptor, const std::string& description);
  void watch();
  bool was_real_connection() const;
  void lost(std::error_code error);
  void fail(const Problem& problem);
  Duration next_retry_delay();

  asio::io_context& io_;
  Line& line_;
  std::function<void()> wake_;
  std::unique_ptr<SerialDevice> device_;
  std::optional<Dialer> dialer_;
  asio::posix::stream_descriptor stream_{io_};
  asio::steady_timer retry_timer_{io_};
  /// Changes with each closing, so that handlers from before it do nothing.
  unsigned generation_ = 0;
  bool same_adapter_ = false;
  bool announce_opening_ = true;
  int failures_in_a_row_ = 0;
  /// How many more attempts may fail before a line whose far end has hung up counts as down.
  int spare_attempts_ = 0;
  Time opened_at_;
  bool has_received_ = false;
  std::string last_problem_;
  std::array<std::uint8_t, 4096> buffer_{};
};

}  // namespace rtugate
