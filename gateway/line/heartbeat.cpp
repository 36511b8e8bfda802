#include "gateway/line/heartbeat.hpp"

#include <asio/io_context.hpp>
#include <asio/post.hpp>

namespace rtugate {

bool Heartbeat::check(Duration patience) {
  const Time now = Clock::now();
  Time since = never;
  if (!open_since_.compare_exchange_strong(since, now)) return now - since < patience;
  asio::post(io_, [this] { open_since_ = never; });
  return true;
}

}  // namespace rtugate
