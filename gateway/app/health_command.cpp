#include "gateway/app/health_command.hpp"

#include <fmt/core.h>

#include <asio/ip/tcp.hpp>
#include <string_view>

#include "common/base/time.hpp"
#include "config/network_address.hpp"
#include "gateway/app/exit_status.hpp"

namespace rtugate {

int ask_health(const std::string& http) {
  auto endpoint = parse_listen(http);
  if (!endpoint) return refuse({fmt::format("--http {}: {}", http, endpoint.problem().message)});
  if (endpoint->host.empty()) endpoint->host = "127.0.0.1";

  asio::ip::tcp::iostream link;
  link.expires_after(5s);
  link.connect(endpoint->host, std::to_string(endpoint->port));
  link << "GET /healthz HTTP/1.0\r\n\r\n" << std::flush;
  std::string reply(2048, '\0');
  link.read(reply.data(), std::ssize(reply));
  reply.resize(static_cast<std::size_t>(link.gcount()));

  const std::string place = to_string(*endpoint);
  if (reply.empty()) {
    return fail({fmt::format("no answer from {}: {}; --http must name the gateway's http.listen",
                             place, link.error().message())});
  }
  const std::size_t head_end = reply.find("\r\n\r\n");
  if (!reply.starts_with("HTTP/1.") || head_end == std::string::npos) {
    return fail({place + " does not speak HTTP; --http must name the gateway's http.listen"});
  }
  const std::string status = reply.substr(reply.find(' ') + 1, 3);
  std::string_view body = std::string_view(reply).substr(head_end + 4);
  body = body.substr(0, body.find('\n'));
  if (status != "200") return fail({fmt::format("{} answers {}: {}", place, status, body)});
  fmt::print("healthy\n");
  return exit_success;
}

}  // namespace rtugate
