#pragma once

#include <array>
#include <asio/io_context.hpp>
#include <functional>
#include <list>
#include <memory>

#include "common/base/freeze_watch.hpp"
#include "gateway/masters/connection.hpp"
#include "gateway/masters/departures.hpp"
#include "gateway/masters/dispatcher.hpp"
#include "gateway/masters/intake.hpp"
#include "gateway/masters/open_requests.hpp"
#include "gateway/masters/timer.hpp"

namespace rtugate {

class Session;

/// What all sessions share.
struct SessionServices {
  asio::io_context& io;
  const Recorders& recorders;
  /// Of the network thread.
  FreezeWatch& freezes;
  std::function<void(Session&)> finished;
  Departures departures;
  /// The sessions that hold one.
  std::size_t descriptors = 0;
};

/// What the sessions of one listener share. A reload changes it in place.
struct ListenerState {
  ListenerSettings settings;
  std::shared_ptr<TlsContext> tls;
  /// Nothing once the listener has been closed.
  std::optional<Router> router;
  /// The sessions that hold one of the `max_connections` slots.
  std::size_t connections = 0;
  /// Those that are still connected though their masters have closed, oldest first.
  std::list<Session*> closed;
};

/// One TCP master: takes its requests off the socket, hands them to their lines, and writes the
/// replies. Its owner keeps it until `finished`, which waits for the last request to complete.
class Session : public std::enable_shared_from_this<Session> {
 public:
  Session(SessionServices& services, std::shared_ptr<ListenerState> listener,
          std::shared_ptr<Connection> connection, std::shared_ptr<Master> master);

  void start();
  /// Does all that can be done now.
  void proceed();
  /// Reads no more, and closes after the last reply.
  void wind_down();
  /// Closes at once. Writes that have been received whole still go out.
  void disconnect();
  /// Sends no more replies, and closes as soon as it has read the writes that its master left.
  void dismiss();
  /// Counts no more towards `max_connections`, since its master has closed. It goes on working.
  void release_slot();

  Master& master() const { return *master_; }
  const ListenerState& listener() const { return *listener_; }
  const Connection& connection() const { return *connection_; }
  bool is_connected() const { return connected_; }
  bool holds_slot() const { return holds_slot_; }
  /// Whether its master has closed, and all that it sent has been read.
  bool is_deserted() const;
  bool is_busy() const { return open_.is_busy(); }
  Time last_active() const { return last_active_; }

 private:
  /// Whether a read is under way for bytes that may have waited through a freeze.
  bool catch_up(Time now);
  void read();
  void watch_for_reset();
  void date_unread_bytes();
  /// Gives when the last byte that was read came, if it waited through a freeze and that is known.
  Time date_by_freeze();
  void received(std::error_code error, std::size_t size);
  void take_queries(Time now);
  void dispatch(OpenRequest& request, Time now);
  void complete(OpenRequest& request, const Result& result);
  /// Whether that has made room.
  bool write_replies();

  void master_closed(Time at);
  void master_reset();
  void report_given_up(const OpenRequest& request, Duration waited);
  void lose_master();
  void note_stream_trouble();
  void close();
  Time close_at() const;
  void set_timer(Time at);

  SessionServices& services_;
  std::shared_ptr<ListenerState> listener_;
  std::shared_ptr<Connection> connection_;
  std::shared_ptr<Master> master_;
  Dispatcher dispatcher_;
  Intake intake_;
  OpenRequests open_;
  std::array<std::uint8_t, Intake::chunk_size> input_{};
  /// The reply that is being written.
  std::unique_ptr<Frame> output_;
  Timer timer_;
  Time timer_set_for_ = never;
  Time opened_ = Clock::now();
  Time last_active_ = opened_;
  Time last_read_ = long_ago;
  bool connected_ = true;
  bool holds_slot_ = true;
  bool reading_ = false;
  bool watches_for_reset_ = false;
  bool input_ended_ = false;
  bool winding_down_ = false;
  bool finished_ = false;
};

}  // namespace rtugate
