#include "gateway/monitor/http/http_server.hpp"

#include <microhttpd.h>

#include <algorithm>
#include <array>
#include <exception>
#include <mutex>
#include <set>

#include "common/base/log.hpp"
#include "gateway/ports/listening_socket.hpp"

namespace rtugate {
namespace {

/// Of those that do not wait for a reply.
constexpr int max_clients = 64;
constexpr unsigned idle_seconds = 30;
/// A reply takes memory until its last client has read it.
constexpr std::size_t large_reply = 1024UL * 1024;
constexpr std::size_t max_large_replies = 4;

/// With no CORS headers and these, another web site can neither read nor frame what is served.
constexpr std::array<std::pair<const char*, const char*>, 5> safety_headers{{
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
     "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"X-Content-Type-Options", "nosniff"},
    {"Referrer-Policy", "no-referrer"},
    {"Cache-Control", "no-store"},
}};

int socket_of(MHD_Connection* connection) {
  return MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
}

std::string value_of(MHD_Connection* connection, MHD_ValueKind kind, const char* name) {
  const char* value = MHD_lookup_connection_value(connection, kind, name);
  return value != nullptr ? value : "";
}

/// The reply must last until the request is over.
MHD_Result send(MHD_Connection* connection, const HttpReply& reply) {
  MHD_Response* response = MHD_create_response_from_buffer(
      reply.body.size(), const_cast<char*>(reply.body.data()), MHD_RESPMEM_PERSISTENT);
  if (response == nullptr) return MHD_NO;
  MHD_add_response_header(response, "Content-Type", reply.type);
  if (reply.status == MHD_HTTP_METHOD_NOT_ALLOWED)
    MHD_add_response_header(response, "Allow", "GET, HEAD");
  for (const auto& [name, value] : safety_headers) MHD_add_response_header(response, name, value);
  const MHD_Result result = MHD_queue_response(connection, reply.status, response);
  MHD_destroy_response(response);
  return result;
}

/// One request, whose connection is suspended until it has its reply.
class Exchange {
 public:
  explicit Exchange(MHD_Connection* connection) : connection_(connection) {
    MHD_suspend_connection(connection_);
  }

  /// A client that has left ends its request without a look at the reply, while `resume` may still
  /// be on its way out.
  ~Exchange() { const std::lock_guard lock(mutex_); }

  void resume(std::shared_ptr<const HttpReply> reply) {
    const std::lock_guard lock(mutex_);
    reply_ = std::move(reply);
    MHD_resume_connection(connection_);
  }

  std::shared_ptr<const HttpReply> reply() {
    const std::lock_guard lock(mutex_);
    return reply_;
  }

 private:
  MHD_Connection* connection_;
  std::mutex mutex_;
  std::shared_ptr<const HttpReply> reply_;
};

}  // namespace

struct HttpServer::Callbacks {
  static MHD_Result on_request(void* self, MHD_Connection* connection, const char* path,
                               const char* method, const char* /*version*/, const char* /*body*/,
                               std::size_t* /*body_size*/, void** state) noexcept {
    auto& server = *static_cast<HttpServer*>(self);
    auto* exchange = static_cast<Exchange*>(*state);
    try {
      if (exchange != nullptr) return answer(server, connection, exchange->reply());
      if (method != std::string_view("GET") && method != std::string_view("HEAD")) {
        static const auto refusal = std::make_shared<HttpReply>(
            HttpReply{MHD_HTTP_METHOD_NOT_ALLOWED, "Nothing here changes state.\n"});
        return answer(server, connection, refusal);
      }
      const auto* client = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS);
      const HttpRequest request{
          path,
          ip_of(*client->client_addr),
          value_of(connection, MHD_HEADER_KIND, "Host"),
          value_of(connection, MHD_HEADER_KIND, "X-Prometheus-Scrape-Timeout-Seconds"),
          value_of(connection, MHD_GET_ARGUMENT_KIND, "after"),
          value_of(connection, MHD_GET_ARGUMENT_KIND, "device")};
      const auto known = std::ranges::find(server.clients_, socket_of(connection), &Client::socket);
      if (known != server.clients_.end()) known->is_waiting = true;
      *state = exchange = new Exchange(connection);
      try {
        server.handler_(request, [exchange](auto reply) { exchange->resume(std::move(reply)); });
      } catch (const std::exception&) {
        exchange->resume(nullptr);
      }
      return MHD_YES;
    } catch (const std::bad_alloc&) {
      return MHD_NO;
    }
  }

  static MHD_Result answer(HttpServer& server, MHD_Connection* connection,
                           const std::shared_ptr<const HttpReply>& reply) {
    std::list<Client>& clients = server.clients_;
    const auto client = std::ranges::find(clients, socket_of(connection), &Client::socket);
    if (client == clients.end()) return MHD_NO;  // it has had to make room
    client->reply = reply;
    client->is_waiting = false;
    clients.splice(clients.end(), clients, client);
    server.make_room_for_reply();
    static const HttpReply failure{MHD_HTTP_INTERNAL_SERVER_ERROR, "It failed.\n"};
    return send(connection, reply ? *reply : failure);
  }

  static void on_request_over(void* /*self*/, MHD_Connection* /*connection*/, void** state,
                              MHD_RequestTerminationCode /*reason*/) {
    delete static_cast<Exchange*>(std::exchange(*state, nullptr));
  }

  static void on_connection(void* self, MHD_Connection* connection, void** /*state*/,
                            MHD_ConnectionNotificationCode event) noexcept {
    auto& server = *static_cast<HttpServer*>(self);
    const int socket = socket_of(connection);
    if (event == MHD_CONNECTION_NOTIFY_CLOSED) {
      server.clients_.remove_if([socket](const Client& one) { return one.socket == socket; });
      return;
    }
    try {
      server.clients_.push_back({socket});
      server.make_room_for_client();
    } catch (const std::bad_alloc&) {
      ::shutdown(socket, SHUT_RDWR);
    }
  }
};

/// Only one goes for each that comes, since a crowd may just have stopped waiting.
void HttpServer::make_room_for_client() {
  if (std::ranges::count(clients_, false, &Client::is_waiting) > max_clients)
    send_away(std::ranges::find(clients_, false, &Client::is_waiting));
}

void HttpServer::make_room_for_reply() {
  std::set<const HttpReply*> large;
  for (auto client = clients_.end(); client != clients_.begin();) {
    const auto reply = (--client)->reply.lock();
    if (!reply || reply->body.size() < large_reply || large.contains(reply.get())) continue;
    if (large.size() < max_large_replies) {
      large.insert(reply.get());
    } else {
      client = send_away(client);
    }
  }
}

std::list<HttpServer::Client>::iterator HttpServer::send_away(std::list<Client>::iterator client) {
  ::shutdown(client->socket, SHUT_RDWR);
  return clients_.erase(client);
}

HttpServer::~HttpServer() {
  if (daemon_ != nullptr) MHD_stop_daemon(daemon_);
}

std::optional<Problem> HttpServer::listen(const Endpoint& endpoint) {
  auto socket = listening_socket(endpoint, Binding::awaits_address);
  if (!socket) return Problem{"HTTP: " + socket.problem().message};
  daemon_ = MHD_start_daemon(MHD_USE_EPOLL_INTERNAL_THREAD | MHD_ALLOW_SUSPEND_RESUME, 0, nullptr,
                             nullptr, &Callbacks::on_request, this,                               //
                             MHD_OPTION_LISTEN_SOCKET, socket->release(),                         //
                             MHD_OPTION_CONNECTION_LIMIT, max_waiting_clients + 2 * max_clients,  //
                             MHD_OPTION_CONNECTION_TIMEOUT, idle_seconds,                         //
                             MHD_OPTION_NOTIFY_COMPLETED, &Callbacks::on_request_over, this,      //
                             MHD_OPTION_NOTIFY_CONNECTION, &Callbacks::on_connection, this,
                             MHD_OPTION_END);
  if (daemon_ == nullptr)
    return Problem{"cannot start the HTTP server, which needs a thread and three descriptors"};
  log::info("serving metrics and status on {}", to_string(endpoint));
  return std::nullopt;
}

}  // namespace rtugate
