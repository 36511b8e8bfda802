#include "gateway/commissioning/remote/running_gateway.hpp"

#include <fmt/core.h>

#include <array>
#include <asio/ip/tcp.hpp>

#include "common/base/time.hpp"

namespace rtugate {
namespace {

constexpr std::size_t max_reply_bytes = 256UL << 20;
constexpr std::size_t max_quoted_bytes = 500;
constexpr std::string_view hint = "--http must name the gateway's http.listen";

}  // namespace

Expected<RunningGateway> RunningGateway::at(const std::string& http) {
  auto endpoint = parse_listen(http);
  if (!endpoint) return Problem{fmt::format("--http {}: {}", http, endpoint.problem().message)};
  if (endpoint->host.empty()) endpoint->host = "127.0.0.1";
  return RunningGateway(*endpoint);
}

Expected<std::string> RunningGateway::get(std::string_view path) const {
  asio::ip::tcp::iostream link;
  link.expires_after(5s);
  link.connect(endpoint_.host, std::to_string(endpoint_.port));
  link << "GET " << path << " HTTP/1.0\r\n\r\n" << std::flush;
  std::string reply;
  for (std::array<char, 4096> piece{}; link && reply.size() < max_reply_bytes;) {
    link.read(piece.data(), piece.size());
    reply.append(piece.data(), static_cast<std::size_t>(link.gcount()));
  }

  const std::string place = to_string(endpoint_);
  if (reply.empty())
    return Problem{fmt::format("no answer from {}: {}; {}", place, link.error().message(), hint)};
  const std::size_t head_end = reply.find("\r\n\r\n");
  if (!reply.starts_with("HTTP/1.") || head_end == std::string::npos)
    return Problem{fmt::format("{} does not speak HTTP; {}", place, hint)};
  const std::string status = reply.substr(reply.find(' ') + 1, 3);
  reply.erase(0, head_end + 4);
  if (status != "200") {
    reply.resize(std::min({reply.size(), reply.find('\n'), max_quoted_bytes}));
    return Problem{fmt::format("{} answers {}: {}", place, status, reply)};
  }
  if (link.error() != asio::error::eof)
    return Problem{fmt::format("the answer from {} is incomplete", place)};
  return reply;
}

Problem RunningGateway::unexpected_answer() const {
  return {fmt::format("{} does not answer as this version of rtugate does; {}",
                      to_string(endpoint_), hint)};
}

}  // namespace rtugate
