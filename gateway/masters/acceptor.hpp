#pragma once

#include <asio/io_context.hpp>
#include <asio/ip/tcp.hpp>
#include <functional>
#include <memory>

#include "common/base/expected.hpp"
#include "config/network_address.hpp"
#include "gateway/masters/timer.hpp"

namespace rtugate {

/// A listening socket.
class Acceptor : public std::enable_shared_from_this<Acceptor> {
 public:
  using Handler = std::function<void(asio::ip::tcp::socket, const asio::ip::tcp::endpoint&)>;

  /// `replaced` are those that are about to be closed, and may have the port until then.
  static Expected<std::shared_ptr<Acceptor>> bind(asio::io_context& io, const Endpoint& endpoint,
                                                  const std::vector<Acceptor*>& replaced,
                                                  bool awaits_address);
  explicit Acceptor(asio::io_context& io) : socket_(io), pause_(io) {}

  /// `on_shortage` is called when there is no descriptor for a master that waits.
  void start(Handler on_master, std::function<void()> on_shortage);
  void close();

 private:
  void accept();

  asio::ip::tcp::acceptor socket_;
  asio::ip::tcp::endpoint peer_;
  Timer pause_;
  Handler on_master_;
  std::function<void()> on_shortage_;
};

}  // namespace rtugate
