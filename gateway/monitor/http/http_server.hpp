#pragma once

#include <functional>
#include <list>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "common/base/expected.hpp"
#include "config/network_address.hpp"

struct MHD_Daemon;

namespace rtugate {

struct HttpRequest {
  std::string path;
  IpAddress from;
  // Headers and query parameters are empty where missing.
  std::string host;
  std::string scrape_timeout;
  std::string after;
  std::string device;
};

struct HttpReply {
  unsigned status;
  std::string body;
  const char* type = "text/plain; charset=utf-8";
};

/// Answers GET and HEAD on a thread of its own. Idle clients make room for others.
class HttpServer {
 public:
  /// To be called once, on any thread, and before the server goes. Clients may share a reply. Null
  /// gives 500, and needs no memory.
  using Respond = std::function<void(std::shared_ptr<const HttpReply>)>;
  /// It must not keep the thread waiting. If it throws, it must not respond.
  using Handler = std::function<void(const HttpRequest&, Respond)>;

  /// Those that wait for their reply. Idle ones come on top.
  static constexpr unsigned max_waiting_clients = 1024;

  explicit HttpServer(Handler handler) : handler_(std::move(handler)) {}
  HttpServer(const HttpServer&) = delete;
  HttpServer& operator=(const HttpServer&) = delete;
  ~HttpServer();

  std::optional<Problem> listen(const Endpoint& endpoint);

 private:
  struct Callbacks;
  struct Client {
    int socket;
    /// That which is being sent. Its connection keeps it.
    std::weak_ptr<const HttpReply> reply;
    bool is_waiting = false;
  };

  void make_room_for_client();
  void make_room_for_reply();
  std::list<Client>::iterator send_away(std::list<Client>::iterator client);

  Handler handler_;
  MHD_Daemon* daemon_ = nullptr;
  /// The longest idle first.
  std::list<Client> clients_;
};

}  // namespace rtugate
