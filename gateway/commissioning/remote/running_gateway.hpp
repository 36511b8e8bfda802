#pragma once

#include <string>
#include <string_view>

#include "common/base/expected.hpp"
#include "config/network_address.hpp"

namespace rtugate {

/// A gateway in another process, as commands reach it: by HTTP.
class RunningGateway {
 public:
  /// `http` is the value of --http. Without a host it means this machine.
  static Expected<RunningGateway> at(const std::string& http);

  /// The body of a reply with status 200. It waits for 5 s at most.
  Expected<std::string> get(std::string_view path) const;
  /// For a body that is not what a gateway sends.
  Problem unexpected_answer() const;

 private:
  explicit RunningGateway(Endpoint endpoint) : endpoint_(std::move(endpoint)) {}

  Endpoint endpoint_;
};

}  // namespace rtugate
