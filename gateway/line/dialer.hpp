#pragma once

#include <functional>
#include <memory>

#include "common/base/expected.hpp"
#include "common/base/time.hpp"
#include "config/network_address.hpp"

namespace asio {
class io_context;
}

namespace rtugate {

/// Connects to a serial server or a Modbus TCP device. Destroying it gives the attempt up.
class Dialer {
 public:
  /// Takes over the connected socket's descriptor. It runs once, and never inside the constructor.
  using Handler = std::function<void(Expected<int>)>;

  Dialer(asio::io_context& io, const Endpoint& endpoint, Duration timeout, Handler handler);
  Dialer(const Dialer&) = delete;
  Dialer& operator=(const Dialer&) = delete;
  ~Dialer();

 private:
  class Attempt;
  std::shared_ptr<Attempt> attempt_;
};

}  // namespace rtugate
