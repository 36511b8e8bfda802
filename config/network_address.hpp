#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/expected.hpp"

struct sockaddr;

namespace rtugate {

/// An IPv6 address, or an IPv4 address in its mapped form, as a dual-stack socket reports it.
struct IpAddress {
  std::array<std::uint8_t, 16> bytes{};

  bool is_v4() const;
  bool is_loopback() const;
  bool operator==(const IpAddress&) const = default;
};

std::optional<IpAddress> parse_ip(std::string_view text);
IpAddress ip_of(const sockaddr& address);
std::string to_string(const IpAddress& address);

/// A CIDR block. It holds addresses of its own family only: "::/0" holds no IPv4 master.
struct Network {
  IpAddress base;
  /// Of all 128 bits, for IPv4 too.
  int prefix_bits = 128;

  bool contains(const IpAddress& address) const;
  bool operator==(const Network&) const = default;
};

using Networks = std::vector<Network>;

Expected<Network> parse_network(std::string_view text);
bool contains(const Networks& networks, const IpAddress& address);
Networks loopback_networks();

struct Endpoint {
  /// An address or a name, without brackets. Empty for every interface.
  std::string host;
  std::uint16_t port = 0;

  bool operator==(const Endpoint&) const = default;
};

/// Takes "host:502", "[::1]:502" and ":502".
Expected<Endpoint> parse_endpoint(std::string_view text);
/// The same for listening, where the host is an address. "localhost" stands for 127.0.0.1.
Expected<Endpoint> parse_listen(std::string_view text);
/// Whether only one of the two can be listened on.
bool collide(const Endpoint& a, const Endpoint& b);
std::string to_string(const Endpoint& endpoint);

}  // namespace rtugate
