#include "gateway/masters/handshakes.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <asio/executor_work_guard.hpp>
#include <asio/post.hpp>
#include <asio/steady_timer.hpp>

namespace rtugate {

struct Handshakes::Pending {
  std::shared_ptr<Connection> connection;
  IpAddress from;
  Handler handler;
  asio::steady_timer timer;
  std::optional<Problem> problem;
  bool is_over = false;

  void abort(const char* reason) {
    if (is_over) return;
    problem = Problem{reason};
    connection->close();
  }
};

Handshakes::Handshakes(asio::io_context& network) : network_(network) {
  thread_ = std::thread([this] {
    ::setpriority(PRIO_PROCESS, static_cast<id_t>(::gettid()), 10);  // lines come first
    const auto keep_running = asio::make_work_guard(io_);
    io_.run();
  });
}

Handshakes::~Handshakes() {
  io_.stop();
  thread_.join();
  // Handshakes that are open wait in the network's context, and refer to this one.
  while (handed_over_ > 0) {
    network_.restart();
    network_.poll();
    io_.restart();
    io_.poll();
    for (const auto& pending : pending_) pending->abort("the gateway stops");
  }
}

void Handshakes::start(std::shared_ptr<Connection> connection, const IpAddress& from,
                       Handler handler) {
  if (handed_over_ >= 4 * max_pending) return handler(Problem{"too many handshakes at once"});
  ++handed_over_;
  asio::post(io_, [this, connection = std::move(connection), from,
                   handler = std::move(handler)]() mutable {
    begin(std::make_shared<Pending>(
        Pending{std::move(connection), from, std::move(handler), asio::steady_timer(io_)}));
  });
}

void Handshakes::begin(const std::shared_ptr<Pending>& pending) {
  if (pending_.size() >= max_pending) make_room();
  pending_.push_back(pending);
  pending->timer.expires_after(time_limit);
  pending->timer.async_wait([pending](std::error_code cancelled) {
    if (!cancelled) pending->abort("the handshake took longer than 10 s");
  });
  pending->connection->handshake(io_.get_executor(), [this, pending](std::error_code error) {
    pending->is_over = true;
    pending->timer.cancel();
    pending_.remove(pending);
    if (error && !pending->problem) {
      pending->problem = Problem{handshake_failure(pending->connection->ssl(), error)};
    }
    // The connection goes back whole, so that it is never destroyed on this thread.
    asio::post(network_, [connection = std::move(pending->connection), problem = pending->problem,
                          handler = std::move(pending->handler)] { handler(problem); });
    --handed_over_;
  });
}

/// Ends the oldest handshake of the address that has the most, so that one host crowds out only
/// itself.
void Handshakes::make_room() {
  const auto victim = std::ranges::max_element(pending_, {}, [this](const auto& one) {
    return std::ranges::count(pending_, one->from, &Pending::from);
  });
  (*victim)->abort("the handshake had stalled, and made room for another");
  pending_.erase(victim);
}

}  // namespace rtugate
