#pragma once

#include <asio/io_context.hpp>
#include <asio/thread_pool.hpp>
#include <functional>
#include <list>
#include <memory>

#include "gateway/masters/connection.hpp"
#include "gateway/masters/timer.hpp"

namespace rtugate {

/// Carries out TLS handshakes, limited in time and number. Their arithmetic has a thread of its
/// own, so that it delays no reply. All else is on the network thread.
class Handshakes {
 public:
  static constexpr std::size_t max_pending = 64;
  static constexpr Duration time_limit = 10s;

  using Handler = std::function<void(const std::optional<Problem>&)>;

  /// Throws if it cannot have its thread.
  explicit Handshakes(asio::io_context& network);

  bool has_room_for(const IpAddress& from) const;
  void start(const std::shared_ptr<Connection>& connection, const IpAddress& from, Handler handler);
  /// Their handlers are still called. It may be destroyed once none is left.
  void abort_all();
  bool is_idle() const { return pending_.empty(); }

 private:
  struct Pending {
    std::shared_ptr<Connection> connection;
    IpAddress from;
    Handler handler;
    Timer timer;
    /// With one, it only waits for the thread to let go of it.
    std::optional<Problem> problem;

    void abort(const char* reason);
  };

  void make_room();

  asio::io_context& network_;
  /// Oldest first.
  std::list<std::shared_ptr<Pending>> pending_;
  asio::thread_pool thread_{1};
};

}  // namespace rtugate
