#include "gateway/masters/connection.hpp"

#include <netinet/tcp.h>
#include <poll.h>

#include <asio/bind_executor.hpp>
#include <asio/ssl.hpp>
#include <asio/write.hpp>

#include "common/base/socket_options.hpp"

namespace rtugate {
namespace {

/// With more than this unread, TCP may be making the master keep bytes that it sent long ago.
constexpr std::size_t surely_within_window = 32768;

asio::ssl::context share(const TlsContext& tls) {
  SSL_CTX_up_ref(tls.native());
  return asio::ssl::context(tls.native());
}

/// Whether TLS has taken bytes from the socket that it has not passed on.
bool holds_bytes(const SSL* ssl) {
  return ssl != nullptr && (SSL_has_pending(ssl) != 0 || BIO_ctrl_pending(SSL_get_rbio(ssl)) > 0);
}

}  // namespace

struct Connection::Secure {
  Secure(asio::ip::tcp::socket& socket, const std::shared_ptr<const TlsContext>& tls)
      : files(tls), context(share(*tls)), stream(socket, context) {}

  /// Its handshake may outlast a reload.
  std::shared_ptr<const TlsContext> files;
  asio::ssl::context context;
  asio::ssl::stream<asio::ip::tcp::socket&> stream;
};

Connection::Connection(asio::ip::tcp::socket socket, const std::shared_ptr<const TlsContext>& tls)
    : socket_(std::move(socket)) {
  std::error_code ignored;
  socket_.set_option(asio::ip::tcp::no_delay(true), ignored);
  // Replies are small. Without a limit, the kernel would keep megabytes for one that never reads.
  socket_.set_option(asio::socket_base::send_buffer_size(16384), ignored);
  watch_for_dead_peer(socket_.native_handle(), 60s);
  if (tls) secure_ = std::make_unique<Secure>(socket_, tls);
}

Connection::~Connection() = default;

void Connection::handshake(const asio::any_io_executor& executor,
                           std::function<void(std::error_code)> handler) {
  secure_->stream.async_handshake(asio::ssl::stream_base::server,
                                  asio::bind_executor(executor, std::move(handler)));
}

void Connection::abort_handshake() { ::shutdown(socket_.native_handle(), SHUT_RDWR); }

void Connection::read(std::span<std::uint8_t> buffer, Handler handler) {
  const auto target = asio::buffer(buffer.data(), buffer.size());
  if (!secure_) {
    return socket_.async_read_some(
        target, [this, handler = std::move(handler)](std::error_code error, std::size_t size) {
          plain_bytes_read_ += size;
          handler(error, size);
        });
  }
  secure_->stream.async_read_some(
      target, [handler = std::move(handler)](std::error_code error, std::size_t size) {
        // Frames carry their length, so to cut the stream short forges nothing.
        handler(error == asio::ssl::error::stream_truncated ? asio::error::eof : error, size);
      });
}

Bytes Connection::write_at_once(Bytes bytes) {
  if (secure_) return bytes;
  const ssize_t written =
      ::send(socket_.native_handle(), bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
  return bytes.subspan(std::max<ssize_t>(written, 0));
}

void Connection::write(Bytes bytes, Handler handler) {
  const auto source = asio::buffer(bytes.data(), bytes.size());
  if (!secure_) return asio::async_write(socket_, source, std::move(handler));
  asio::async_write(secure_->stream, source, std::move(handler));
}

void Connection::on_reset(std::function<void()> handler) {
  socket_.async_wait(asio::socket_base::wait_error,
                     [this, handler = std::move(handler)](std::error_code cancelled) {
                       pollfd state{socket_.native_handle(), 0, 0};  // urgent data wakes this too
                       if (!cancelled && ::poll(&state, 1, 0) > 0) handler();
                     });
}

void Connection::stop_writing() {
  std::error_code ignored;
  socket_.shutdown(asio::socket_base::shutdown_send, ignored);
}

void Connection::close() {
  if (!socket_.is_open()) return;
  if (secure_ && SSL_is_init_finished(ssl()) != 0) {
    SSL_set_shutdown(ssl(), SSL_RECEIVED_SHUTDOWN);  // the master's own is not waited for
    secure_->stream.async_shutdown([self = shared_from_this()](std::error_code) {});
  }
  // Bytes left unread turn the close into a reset, which can destroy the last replies.
  ::recv(socket_.native_handle(), nullptr, 65536, MSG_DONTWAIT | MSG_TRUNC);
  std::error_code ignored;
  socket_.close(ignored);
}

bool Connection::has_unread_bytes() const {
  std::error_code ignored;
  return socket_.available(ignored) > 0 || holds_bytes(ssl());
}

bool Connection::is_quiet() const {
  pollfd state{socket_.native_handle(), POLLIN, 0};
  return ::poll(&state, 1, 0) == 0 && !holds_bytes(ssl());
}

Time Connection::last_arrival() const {
  const Time now = Clock::now();
  tcp_info info{};
  socklen_t size = sizeof info;
  if (::getsockopt(socket_.native_handle(), IPPROTO_TCP, TCP_INFO, &info, &size) != 0)
    return long_ago;
  return now - std::chrono::milliseconds(info.tcpi_last_data_recv);
}

std::uint64_t Connection::bytes_taken() const {
  if (!secure_) return plain_bytes_read_;
  // TLS takes a whole record at a time, which is not passed until all of it has been read.
  return BIO_number_read(SSL_get_rbio(ssl())) - static_cast<std::uint64_t>(SSL_pending(ssl()));
}

std::optional<std::uint64_t> Connection::bytes_arrived() const {
  std::error_code error;
  const std::size_t unread = socket_.available(error);
  // A close is not counted as a byte, so it would seem to come later than it did.
  if (error || unread > surely_within_window || closed_by_master({this}).front())
    return std::nullopt;
  if (!secure_) return plain_bytes_read_ + unread;
  BIO* const input = SSL_get_rbio(ssl());
  return BIO_number_read(input) + BIO_ctrl_pending(input) + unread;
}

std::vector<bool> Connection::closed_by_master(const std::vector<const Connection*>& connections) {
  std::vector<pollfd> states;
  states.reserve(connections.size());
  for (const Connection* one : connections) {
    states.push_back({one->socket_.native_handle(), POLLRDHUP, 0});
  }
  ::poll(states.data(), states.size(), 0);
  std::vector<bool> closed;
  closed.reserve(states.size());
  for (const pollfd& state : states) closed.push_back(state.revents != 0);
  return closed;
}

SSL* Connection::ssl() const { return secure_ ? secure_->stream.native_handle() : nullptr; }

}  // namespace rtugate
