#include "gateway/network/acceptor.hpp"

#include <fmt/core.h>
#include <poll.h>

#include <asio/ip/v6_only.hpp>

#include "common/base/log.hpp"
#include "common/base/time.hpp"

namespace rtugate {
namespace {

using asio::ip::tcp;

std::string advice_for(std::error_code error, const Endpoint& endpoint) {
  if (error == asio::error::address_in_use) {
    return fmt::format("; stop the program that has it (ss -tlnp 'sport = {}' names it), or choose "
                       "another port",
                       endpoint.port);
  }
  if (error == asio::error::access_denied) {
    return "; ports below 1024 need privilege. Use the systemd unit, give the program "
           "CAP_NET_BIND_SERVICE with setcap, or choose a port such as 5020";
  }
  if (error.value() == EADDRNOTAVAIL) {
    return fmt::format("; this machine has no such address, and :{} takes all that it has",
                       endpoint.port);
  }
  return "";
}

}  // namespace

Expected<std::shared_ptr<Acceptor>> Acceptor::bind(asio::io_context& io, const Endpoint& endpoint,
                                                   const std::vector<Acceptor*>& replaced) {
  auto acceptor = std::make_shared<Acceptor>(io);
  for (Acceptor* other : replaced) other->share_port(true);
  const std::error_code error = acceptor->listen(endpoint, !replaced.empty());
  for (Acceptor* other : replaced) other->share_port(false);
  acceptor->share_port(false);
  if (!error) return acceptor;
  return Problem{fmt::format("cannot listen on {}: {}{}", to_string(endpoint), error.message(),
                             advice_for(error, endpoint))};
}

std::error_code Acceptor::listen(const Endpoint& endpoint, bool shares_port) {
  std::error_code error;
  const bool everywhere = endpoint.host.empty();
  tcp::endpoint local(asio::ip::make_address(everywhere ? "::" : endpoint.host, error),
                      endpoint.port);
  if (error) return error;
  socket_.open(local.protocol(), error);
  if (error && everywhere) {  // a kernel without IPv6
    local = {tcp::v4(), endpoint.port};
    socket_.open(local.protocol(), error);
  }
  if (!error && local.address().is_v6()) socket_.set_option(asio::ip::v6_only(false), error);
  if (!error) socket_.set_option(tcp::acceptor::reuse_address(true), error);
  share_port(shares_port);
  if (!error) socket_.bind(local, error);
  if (!error) socket_.listen(tcp::acceptor::max_listen_connections, error);
  return error;
}

void Acceptor::share_port(bool shared) {
  const int value = shared ? 1 : 0;
  ::setsockopt(socket_.native_handle(), SOL_SOCKET, SO_REUSEPORT, &value, sizeof value);
}

void Acceptor::start(Handler on_master, std::function<void()> on_shortage) {
  on_master_ = std::move(on_master);
  on_shortage_ = std::move(on_shortage);
  accept();
}

void Acceptor::close() {
  std::error_code ignored;
  socket_.close(ignored);
  pause_.cancel();
}

void Acceptor::accept() {
  if (!socket_.is_open()) return;
  socket_.async_accept(peer_, [this, self = shared_from_this()](std::error_code error,
                                                                tcp::socket socket) {
    if (!socket_.is_open()) return;
    if (!error) {
      on_master_(std::move(socket), peer_);
      return accept();
    }
    log::warning("cannot accept a master: {}", error.message());
    // Linux reports the shortage whether or not anyone is waiting.
    pollfd waiting{socket_.native_handle(), POLLIN, 0};
    if (error == asio::error::no_descriptors && ::poll(&waiting, 1, 0) > 0) on_shortage_();
    pause_.expires_after(100ms);
    pause_.async_wait([self](std::error_code) { self->accept(); });
  });
}

}  // namespace rtugate
