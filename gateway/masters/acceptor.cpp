#include "gateway/masters/acceptor.hpp"

#include <poll.h>

#include "common/base/log.hpp"
#include "common/base/time.hpp"
#include "gateway/ports/listening_socket.hpp"

namespace rtugate {

using asio::ip::tcp;

Expected<std::shared_ptr<Acceptor>> Acceptor::bind(asio::io_context& io, const Endpoint& endpoint,
                                                   const std::vector<Acceptor*>& replaced,
                                                   bool awaits_address) {
  const Binding alone = awaits_address ? Binding::awaits_address : Binding::plain;
  for (Acceptor* other : replaced) share_port(other->socket_.native_handle(), true);
  auto socket = listening_socket(endpoint, replaced.empty() ? alone : Binding::shares_port);
  for (Acceptor* other : replaced) share_port(other->socket_.native_handle(), false);
  if (!socket) return socket.problem();
  auto acceptor = std::make_shared<Acceptor>(io);
  acceptor->socket_.assign(tcp::v6(), socket->get());  // accepting takes either family
  socket->release();
  return acceptor;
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
  socket_.async_accept(
      peer_, [this, self = shared_from_this()](std::error_code error, tcp::socket socket) {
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
