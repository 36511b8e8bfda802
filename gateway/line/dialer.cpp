#include "gateway/line/dialer.hpp"

#include <fmt/core.h>

#include <asio/io_context.hpp>
#include <asio/ip/tcp.hpp>
#include <asio/post.hpp>
#include <asio/steady_timer.hpp>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include "common/base/keepalive.hpp"

namespace rtugate {
namespace {

using asio::ip::tcp;

/// Looks a name up on a thread that nobody waits for. Asio's own is joined with its context, so a
/// silent name server would hold up a reload or the exit.
class Lookup {
 public:
  using Handler = std::function<void(std::error_code, const std::vector<tcp::endpoint>&)>;

  Lookup(asio::io_context& io, const Endpoint& endpoint, Handler handler)
      : receiver_(std::make_shared<Receiver>()) {
    receiver_->handler = std::move(handler);
    std::thread([&io, endpoint, receiver = receiver_] {
      asio::io_context own;
      std::error_code error;
      const auto found =
          tcp::resolver(own).resolve(endpoint.host, std::to_string(endpoint.port), error);
      const std::lock_guard lock(receiver->mutex);
      if (!receiver->handler) return;
      asio::post(io, [done = std::exchange(receiver->handler, nullptr), error,
                      list = std::vector<tcp::endpoint>(found.begin(), found.end())] {
        done(error, list);
      });
    }).detach();
  }
  Lookup(const Lookup&) = delete;
  Lookup& operator=(const Lookup&) = delete;
  ~Lookup() {
    const std::lock_guard lock(receiver_->mutex);
    receiver_->handler = nullptr;
  }

 private:
  struct Receiver {
    std::mutex mutex;
    Handler handler;
  };
  std::shared_ptr<Receiver> receiver_;
};

}  // namespace

class Dialer::Attempt : public std::enable_shared_from_this<Attempt> {
 public:
  Attempt(asio::io_context& io, Endpoint endpoint, Duration timeout, Handler handler)
      : io_(io), endpoint_(std::move(endpoint)), timeout_(timeout), handler_(std::move(handler)) {}

  void start() {
    std::error_code not_numeric;
    const auto address = asio::ip::make_address(endpoint_.host, not_numeric);
    if (!not_numeric) {
      remaining_ = {{address, endpoint_.port}};
      connect_next();
      return;
    }
    // The resolver has time limits of its own, and giving up sooner would only pile up threads.
    lookup_.emplace(io_, endpoint_, [self = shared_from_this()](auto error, const auto& found) {
      if (!self->handler_) return;
      if (error || found.empty()) {
        self->finish(Problem{
            fmt::format("cannot find the host {}: {}", self->endpoint_.host, error.message())});
        return;
      }
      self->remaining_.assign(found.rbegin(), found.rend());
      self->connect_next();
    });
  }

  void cancel() {
    handler_ = nullptr;
    lookup_.reset();
    timer_.cancel();
    close();
  }

 private:
  void connect_next() {
    close();
    timed_out_ = false;
    timer_.expires_after(timeout_);
    timer_.async_wait([self = shared_from_this()](std::error_code cancelled) {
      if (cancelled) return;
      self->timed_out_ = true;
      self->close();
    });
    socket_.async_connect(remaining_.back(), [self = shared_from_this()](std::error_code error) {
      if (self->handler_) self->connected(self->timed_out_ ? asio::error::timed_out : error);
    });
    remaining_.pop_back();
  }

  void connected(std::error_code error) {
    if (!error) socket_.set_option(tcp::no_delay(true), error);
    // With nothing listening on a local port, TCP can connect a socket to itself.
    if (!error && socket_.local_endpoint(error) == socket_.remote_endpoint(error)) {
      error = asio::error::connection_refused;
    }
    if (!error) {
      watch_for_dead_peer(socket_.native_handle(), 30s);
      finish(socket_.release());
    } else if (!remaining_.empty()) {
      connect_next();
    } else {
      finish(
          Problem{fmt::format("cannot connect to {}: {}", to_string(endpoint_), error.message())});
    }
  }

  void finish(Expected<int> result) {
    const Handler handler = std::move(handler_);
    cancel();
    handler(std::move(result));
  }

  void close() {
    std::error_code ignored;
    socket_.close(ignored);
  }

  asio::io_context& io_;
  Endpoint endpoint_;
  Duration timeout_;
  Handler handler_;
  std::optional<Lookup> lookup_;
  /// The host's addresses that have not been tried, the next one last.
  std::vector<tcp::endpoint> remaining_;
  tcp::socket socket_{io_};
  asio::steady_timer timer_{io_};
  bool timed_out_ = false;
};

Dialer::Dialer(asio::io_context& io, const Endpoint& endpoint, Duration timeout, Handler handler)
    : attempt_(std::make_shared<Attempt>(io, endpoint, timeout, std::move(handler))) {
  attempt_->start();
}

Dialer::~Dialer() { attempt_->cancel(); }

}  // namespace rtugate
