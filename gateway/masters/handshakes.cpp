#include "gateway/masters/handshakes.hpp"

#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <asio/post.hpp>
#include <map>

namespace rtugate {

void Handshakes::Pending::abort(const char* reason) {
  if (problem) return;
  problem = Problem{reason};
  connection->abort_handshake();
}

Handshakes::Handshakes(asio::io_context& network) : network_(network) {
  asio::post(thread_, [] {
    ::pthread_setname_np(::pthread_self(), "handshakes");
    ::setpriority(PRIO_PROCESS, static_cast<id_t>(::gettid()), 10);  // lines come first
  });
}

/// A flood can come faster than the thread lets go of it. Since an address's own count twice, each
/// leaves as much room for others as it takes.
bool Handshakes::has_room_for(const IpAddress& from) const {
  const auto own = std::ranges::count(pending_, from, &Pending::from);
  return pending_.size() + static_cast<std::size_t>(own) < 4 * max_pending;
}

void Handshakes::start(const std::shared_ptr<Connection>& connection, const IpAddress& from,
                       Handler handler) {
  make_room();
  const auto pending = pending_.insert(
      pending_.end(), std::make_shared<Pending>(Pending{connection, from, std::move(handler),
                                                        Timer(network_, time_limit)}));
  (*pending)->timer.async_wait([weak = std::weak_ptr(*pending)](std::error_code) {
    if (const auto late = weak.lock()) late->abort("the handshake took longer than 10 s");
  });
  const auto finish = [this, pending](std::error_code error) {
    const std::shared_ptr<Pending> ended = std::move(*pending);
    pending_.erase(pending);
    if (error && !ended->problem)
      ended->problem = Problem{handshake_failure(ended->connection->ssl(), error)};
    ended->handler(ended->problem);
  };
  asio::post(thread_, [this, &secured = *connection, finish] {
    secured.handshake(thread_.get_executor(), [this, finish](std::error_code error) {
      asio::post(network_, [finish, error] { finish(error); });
    });
  });
}

/// Ends the oldest handshake of the address that has the most, so that one host crowds out only
/// itself.
void Handshakes::make_room() {
  std::vector<Pending*> running;
  std::map<decltype(IpAddress::bytes), int> counts;
  for (const auto& one : pending_) {
    if (one->problem) continue;
    running.push_back(one.get());
    ++counts[one->from.bytes];
  }
  if (running.size() < max_pending) return;
  std::ranges::max(running, {}, [&](const Pending* one) {
    return counts[one->from.bytes];
  })->abort("the handshake had stalled, and made room for another");
}

void Handshakes::abort_all() {
  for (const auto& one : pending_) one->abort("the gateway stops");
}

}  // namespace rtugate
