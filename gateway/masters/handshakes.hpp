#pragma once

#include <asio/io_context.hpp>
#include <atomic>
#include <functional>
#include <list>
#include <memory>
#include <optional>
#include <thread>

#include "gateway/masters/connection.hpp"

namespace rtugate {

/// Carries out TLS handshakes, limited in time and number, on a thread of their own, so that their
/// arithmetic delays no reply.
class Handshakes {
 public:
  static constexpr std::size_t max_pending = 64;
  static constexpr Duration time_limit = 10s;

  /// Runs on the network thread.
  using Handler = std::function<void(const std::optional<Problem>&)>;

  explicit Handshakes(asio::io_context& network);
  Handshakes(const Handshakes&) = delete;
  Handshakes& operator=(const Handshakes&) = delete;
  ~Handshakes();

  void start(std::shared_ptr<Connection> connection, const IpAddress& from, Handler handler);

 private:
  struct Pending;

  void begin(const std::shared_ptr<Pending>& pending);
  void make_room();

  asio::io_context& network_;
  asio::io_context io_{1};
  /// Oldest first.
  std::list<std::shared_ptr<Pending>> pending_;
  /// Also those that the thread has not got round to yet.
  std::atomic<std::size_t> handed_over_ = 0;
  std::thread thread_;
};

}  // namespace rtugate
