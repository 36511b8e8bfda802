#pragma once

#include <openssl/types.h>

#include <asio/any_io_executor.hpp>
#include <asio/ip/tcp.hpp>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "common/base/bytes.hpp"
#include "common/base/time.hpp"
#include "gateway/masters/tls_context.hpp"

namespace rtugate {

/// A master's socket, with or without TLS. It must outlive the handlers that it has been given.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  using Handler = std::function<void(std::error_code, std::size_t)>;

  /// `tls` is null for a plain connection.
  Connection(asio::ip::tcp::socket socket, const std::shared_ptr<const TlsContext>& tls);
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection();

  /// All of its work, and the handler, run on `executor`.
  void handshake(const asio::any_io_executor& executor,
                 std::function<void(std::error_code)> handler);
  /// Makes it fail soon. It may be under way on another thread.
  void abort_handshake();
  /// A master that has only stopped sending gives `asio::error::eof`.
  void read(std::span<std::uint8_t> buffer, Handler handler);
  /// Writes what the socket takes without waiting or failing. Gives the rest, for `write`.
  Bytes write_at_once(Bytes bytes);
  void write(Bytes bytes, Handler handler);
  /// Calls the handler if the connection is reset, whether or not it is being read.
  void on_reset(std::function<void()> handler);
  /// Fails the write that is under way, and all later ones. Reading goes on.
  void stop_writing();
  /// With TLS it says so first, unless the master has stopped reading.
  void close();

  bool has_unread_bytes() const;
  /// Whether a read would find neither bytes nor their end.
  bool is_quiet() const;
  /// When the newest bytes reached this machine, to a tick of the kernel. It dates no others.
  Time last_arrival() const;
  /// How far reading has got, in bytes as they were on the network. Like the next, it holds only
  /// while no read is under way.
  std::uint64_t bytes_taken() const;
  /// How many have come, if all that follows them is still to be sent by the master.
  std::optional<std::uint64_t> bytes_arrived() const;
  /// Which of them their masters have closed or reset, whether or not that has been read.
  static std::vector<bool> closed_by_master(const std::vector<const Connection*>& connections);

  /// Null for a plain connection.
  SSL* ssl() const;

 private:
  struct Secure;
  /// Mutable, since asio gives the descriptor of no constant socket.
  mutable asio::ip::tcp::socket socket_;
  std::unique_ptr<Secure> secure_;
  std::uint64_t plain_bytes_read_ = 0;
};

}  // namespace rtugate
