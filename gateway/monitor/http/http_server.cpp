#include "gateway/monitor/http/http_server.hpp"

#include <microhttpd.h>

#include <array>
#include <exception>

#include "common/base/log.hpp"
#include "gateway/ports/listening_socket.hpp"

namespace rtugate {
namespace {

constexpr unsigned max_clients = 64;
constexpr unsigned idle_seconds = 30;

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

std::string_view value_of(MHD_Connection* connection, MHD_ValueKind kind, const char* name) {
  const char* value = MHD_lookup_connection_value(connection, kind, name);
  return value != nullptr ? value : "";
}

MHD_Result send(MHD_Connection* connection, HttpReply reply) {
  MHD_Response* response =
      MHD_create_response_from_buffer(reply.body.size(), reply.body.data(), MHD_RESPMEM_MUST_COPY);
  if (response == nullptr) return MHD_NO;
  MHD_add_response_header(response, "Content-Type", reply.type);
  if (reply.status == MHD_HTTP_METHOD_NOT_ALLOWED)
    MHD_add_response_header(response, "Allow", "GET, HEAD");
  for (const auto& [name, value] : safety_headers) MHD_add_response_header(response, name, value);
  const MHD_Result result = MHD_queue_response(connection, reply.status, response);
  MHD_destroy_response(response);
  return result;
}

}  // namespace

struct HttpServer::Callbacks {
  static MHD_Result on_request(void* self, MHD_Connection* connection, const char* path,
                               const char* method, const char* /*version*/, const char* /*body*/,
                               std::size_t* /*body_size*/, void** /*state*/) {
    auto& server = *static_cast<HttpServer*>(self);
    const int socket = socket_of(connection);
    if (server.clients_.remove(socket) > 0) server.clients_.push_back(socket);
    if (method != std::string_view("GET") && method != std::string_view("HEAD")) {
      return send(connection, {MHD_HTTP_METHOD_NOT_ALLOWED, "Nothing here changes state.\n"});
    }
    const auto* client = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS);
    try {
      return send(connection, server.handler_({path, value_of(connection, MHD_HEADER_KIND, "Host"),
                                               value_of(connection, MHD_GET_ARGUMENT_KIND, "after"),
                                               ip_of(*client->client_addr)}));
    } catch (const std::exception& error) {  // a failed report must not take the lines down
      log::error("cannot answer an HTTP request: {}", error.what());
      return MHD_NO;
    }
  }

  static void on_connection(void* self, MHD_Connection* connection, void** /*state*/,
                            MHD_ConnectionNotificationCode event) {
    std::list<int>& clients = static_cast<HttpServer*>(self)->clients_;
    if (event == MHD_CONNECTION_NOTIFY_CLOSED) {
      clients.remove(socket_of(connection));
      return;
    }
    clients.push_back(socket_of(connection));
    if (clients.size() <= max_clients) return;
    ::shutdown(clients.front(), SHUT_RDWR);
    clients.pop_front();
  }
};

HttpServer::~HttpServer() {
  if (daemon_ != nullptr) MHD_stop_daemon(daemon_);
}

std::optional<Problem> HttpServer::listen(const Endpoint& endpoint) {
  auto socket = listening_socket(endpoint, false);
  if (!socket) return Problem{"HTTP: " + socket.problem().message};
  daemon_ = MHD_start_daemon(MHD_USE_EPOLL_INTERNAL_THREAD | MHD_USE_ITC, 0, nullptr, nullptr,
                             &Callbacks::on_request, this,                  //
                             MHD_OPTION_LISTEN_SOCKET, socket->release(),   //
                             MHD_OPTION_CONNECTION_LIMIT, 2 * max_clients,  //
                             MHD_OPTION_CONNECTION_TIMEOUT, idle_seconds,   //
                             MHD_OPTION_NOTIFY_CONNECTION, &Callbacks::on_connection, this,
                             MHD_OPTION_END);
  if (daemon_ == nullptr) return Problem{"cannot start the HTTP server"};
  log::info("serving metrics and status on {}", to_string(endpoint));
  return std::nullopt;
}

}  // namespace rtugate
