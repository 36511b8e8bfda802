#pragma once

#include <sys/socket.h>

#include <future>
#include <memory>
#include <optional>
#include <vector>

#include "common/base/expected.hpp"
#include "config/transport.hpp"
#include "gateway/ports/far_socket.hpp"
#include "gateway/threads/waker.hpp"

namespace rtugate {

/// Connects to a serial server or a Modbus TCP device, and never waits. Destroying it gives the
/// attempt up.
class Dialer {
 public:
  /// `timeout` is for each of the host's addresses.
  Dialer(const Transport& transport, Duration timeout);

  /// The connected channel. Nothing while the attempt goes on.
  std::optional<Expected<std::unique_ptr<FarSocket>>> advance(Time now);
  /// What `advance` is waiting for.
  Watch watch() const;

 private:
  struct SocketAddress {
    sockaddr_storage bytes;
    socklen_t size;
  };
  /// The next one to try is last.
  using Addresses = std::vector<SocketAddress>;

  static Expected<Addresses> look_up(const Endpoint& endpoint, int flags);
  void start_lookup();
  int connect_next(Time now);
  int progress(Time now) const;

  Transport transport_;
  Duration timeout_;
  std::future<Expected<Addresses>> lookup_;
  std::shared_ptr<Waker> lookup_done_;
  Addresses remaining_;
  Descriptor socket_;
  Time give_up_at_ = never;
};

}  // namespace rtugate
