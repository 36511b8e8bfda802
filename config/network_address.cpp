#include "config/network_address.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <netinet/in.h>

#include <algorithm>
#include <cctype>
#include <cstring>

#include "config/words.hpp"

namespace rtugate {
namespace {

constexpr std::size_t v4_offset = 12;
constexpr IpAddress v4_base{{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF}};
constexpr IpAddress v6_loopback{{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1}};

IpAddress masked(IpAddress address, int prefix_bits) {
  for (std::uint8_t& byte : address.bytes) {
    byte &= static_cast<std::uint8_t>(0xFF00 >> std::clamp(prefix_bits, 0, 8));
    prefix_bits -= 8;
  }
  return address;
}

bool is_host_name(std::string_view text) {
  const bool only_a_bad_address = text.find_first_not_of("0123456789.") == std::string_view::npos;
  return !only_a_bad_address && std::ranges::all_of(text, [](unsigned char character) {
    return std::isalnum(character) != 0 || character == '.' || character == '-' || character == '_';
  });
}

}  // namespace

bool IpAddress::is_v4() const { return masked(*this, 8 * v4_offset) == v4_base; }

bool IpAddress::is_loopback() const {
  return is_v4() ? bytes[v4_offset] == 127 : *this == v6_loopback;
}

std::optional<IpAddress> parse_ip(std::string_view text) {
  if (text.find('\0') != std::string_view::npos) return std::nullopt;
  const std::string terminated(text);
  IpAddress address = v4_base;
  if (::inet_pton(AF_INET, terminated.c_str(), &address.bytes[v4_offset]) == 1) return address;
  if (::inet_pton(AF_INET6, terminated.c_str(), address.bytes.data()) == 1) return address;
  return std::nullopt;
}

IpAddress ip_of(const sockaddr& address) {
  IpAddress result = v4_base;
  if (address.sa_family == AF_INET) {
    std::memcpy(&result.bytes[v4_offset], &reinterpret_cast<const sockaddr_in*>(&address)->sin_addr,
                sizeof(in_addr));
  } else {
    std::memcpy(result.bytes.data(), &reinterpret_cast<const sockaddr_in6*>(&address)->sin6_addr,
                sizeof(in6_addr));
  }
  return result;
}

std::string to_string(const IpAddress& address) {
  std::array<char, INET6_ADDRSTRLEN> text{};
  const bool v4 = address.is_v4();
  ::inet_ntop(v4 ? AF_INET : AF_INET6, &address.bytes[v4 ? v4_offset : 0], text.data(),
              text.size());
  return text.data();
}

bool Network::contains(const IpAddress& address) const {
  return address.is_v4() == base.is_v4() && masked(address, prefix_bits) == base;
}

Expected<Network> parse_network(std::string_view text) {
  const std::size_t slash = text.find('/');
  const auto base = parse_ip(text.substr(0, slash));
  if (!base) return Problem{R"(expected an address or a block such as "192.168.1.0/24")"};
  if (slash == std::string_view::npos) return Network{*base};
  const int width = text.find(':') == std::string_view::npos ? 32 : 128;
  const auto bits = parse_integer(text.substr(slash + 1), 0, width);
  if (!bits) return Problem{fmt::format("expected a prefix length from 0 to {}", width)};
  const int prefix_bits = 128 - width + *bits;
  return Network{masked(*base, prefix_bits), prefix_bits};
}

bool contains(const Networks& networks, const IpAddress& address) {
  return std::ranges::any_of(networks, [&](const Network& one) { return one.contains(address); });
}

Networks loopback_networks() { return {*parse_network("127.0.0.0/8"), Network{v6_loopback}}; }

Expected<Endpoint> parse_endpoint(std::string_view text) {
  const Problem malformed{R"(expected "host:port", "[::1]:502", or ":502" for every interface)"};
  const std::size_t colon = text.rfind(':');
  if (colon == std::string_view::npos || text.ends_with(']')) return malformed;
  std::string_view host = text.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) {
    host = host.substr(1, host.size() - 2);
    if (!parse_ip(host.substr(0, host.find('%')))) return malformed;  // "%eth0" names a zone
  } else if (host.find(':') != std::string_view::npos ||
             !(host.empty() || parse_ip(host) || is_host_name(host))) {
    return malformed;
  }
  const auto port = parse_integer(text.substr(colon + 1), 1, 65535);
  if (!port) return Problem{"expected a port from 1 to 65535 after the colon"};
  return Endpoint{std::string(host), static_cast<std::uint16_t>(*port)};
}

Expected<Endpoint> parse_listen(std::string_view text) {
  auto endpoint = parse_endpoint(text);
  if (!endpoint) return endpoint;
  std::string& host = endpoint->host;
  if (lower_case(host) == "localhost") host = "127.0.0.1";
  if (host.empty() || parse_ip(host.substr(0, host.find('%')))) return endpoint;
  return Problem{
      "expected an address of this machine before the colon, or nothing for all of them"};
}

bool collide(const Endpoint& a, const Endpoint& b) {
  const auto takes_in = [](const Endpoint& wide, const Endpoint& other) {
    const bool other_is_v4 = other.host.find(':') == std::string::npos;
    return wide.host.empty() || wide.host == "::" || (wide.host == "0.0.0.0" && other_is_v4);
  };
  return a.port == b.port && (a.host == b.host || takes_in(a, b) || takes_in(b, a));
}

std::string to_string(const Endpoint& endpoint) {
  if (endpoint.host.find(':') != std::string::npos) {
    return fmt::format("[{}]:{}", endpoint.host, endpoint.port);
  }
  return fmt::format("{}:{}", endpoint.host, endpoint.port);
}

}  // namespace rtugate
