#include "common/base/exit_status.hpp"
#include "gateway/commissioning/remote/remote_commands.hpp"
#include "gateway/commissioning/remote/running_gateway.hpp"

namespace rtugate {

int ask_health(const std::string& http) {
  const auto gateway = RunningGateway::at(http);
  if (!gateway) return refuse(gateway.problem());
  if (const auto body = gateway->get("/healthz"); !body) return fail(body.problem());
  fmt::print("healthy\n");
  return exit_success;
}

}  // namespace rtugate
