#pragma once

#include "common/base/descriptor.hpp"
#include "common/base/expected.hpp"
#include "config/network_address.hpp"

namespace rtugate {

/// A non-blocking socket that listens on the endpoint; on IPv4 and IPv6 if it names no host.
/// With `shares_port`, others that share theirs do not stand in its way.
Expected<Descriptor> listening_socket(const Endpoint& endpoint, bool shares_port);

void share_port(int socket, bool shared);

}  // namespace rtugate
