#pragma once

#include <functional>
#include <list>
#include <memory>

#include "gateway/masters/dispatcher.hpp"
#include "gateway/masters/serial/serial_listener.hpp"

namespace asio {
class io_context;
}

namespace rtugate {

/// One serial master, as the network thread sees it: its listener's requests go to the same
/// dispatcher as a TCP master's, and the replies go back.
class SerialSession : private Responder::Owner {
 public:
  SerialSession(asio::io_context& io, const Recorders& recorders, std::shared_ptr<Master> master,
                const ListenerSettings& settings, const LineDirectory& lines,
                std::shared_ptr<PortThread> thread);
  ~SerialSession() override;

  /// The port is the same.
  void apply(const ListenerSettings& settings, const LineDirectory& lines);
  /// Its next requests are that master's.
  void rename(std::shared_ptr<Master> master);
  /// Takes no more requests. It may be destroyed from `done` on, and no sooner.
  void stop(std::function<void()> done);

  const ListenerSettings& settings() const { return settings_; }
  Master& master() const { return dispatcher_.master(); }
  bool is_stopping() const { return !router_; }
  void stand_in(Time now, Time running_since) { listener_.stand_in(now, running_since); }
  /// For any thread.
  bool check_progress(Duration patience) { return listener_.check_progress(patience); }

 private:
  // These two are called on the listener's thread.
  void asked(const Responder::Asked& asked) override;
  void given_up(const Responder::Asked& asked, Duration waited, Outcome outcome) override;

  Responder::Context context() const;
  void dispatch(const Responder::Asked& asked);

  asio::io_context& io_;
  NetworkObserver& observer_;
  ListenerSettings settings_;
  /// Empty once it is stopping.
  std::optional<Router> router_;
  Dispatcher dispatcher_;
  std::list<OpenRequest> open_;
  /// Last, since its thread calls the rest.
  SerialListener listener_;
};

}  // namespace rtugate
