#pragma once

#include <functional>
#include <list>
#include <optional>
#include <string>
#include <string_view>

#include "common/base/expected.hpp"
#include "config/network_address.hpp"

struct MHD_Daemon;

namespace rtugate {

struct HttpRequest {
  std::string_view path;
  /// The Host header, and the query parameter "after"; empty where missing.
  std::string_view host;
  std::string_view after;
  IpAddress from;
};

struct HttpReply {
  unsigned status;
  std::string body;
  const char* type = "text/plain; charset=utf-8";
};

/// Answers GET and HEAD on a thread of its own. Idle clients make room for others.
class HttpServer {
 public:
  using Handler = std::function<HttpReply(const HttpRequest&)>;

  explicit HttpServer(Handler handler) : handler_(std::move(handler)) {}
  HttpServer(const HttpServer&) = delete;
  HttpServer& operator=(const HttpServer&) = delete;
  ~HttpServer();

  std::optional<Problem> listen(const Endpoint& endpoint);

 private:
  struct Callbacks;

  Handler handler_;
  MHD_Daemon* daemon_ = nullptr;
  /// The clients' sockets, the longest idle first.
  std::list<int> clients_;
};

}  // namespace rtugate
