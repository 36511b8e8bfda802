#pragma once

#include "common/base/descriptor.hpp"
#include "common/base/expected.hpp"
#include "config/network_address.hpp"

namespace rtugate {

enum class Binding {
  plain,
  /// Others that share their port do not stand in its way.
  shares_port,
  /// The machine may get the address later.
  awaits_address,
};

/// A non-blocking socket that listens on the endpoint; on IPv4 and IPv6 if it names no host.
Expected<Descriptor> listening_socket(const Endpoint& endpoint, Binding binding);

void share_port(int socket, bool shared);

}  // namespace rtugate
