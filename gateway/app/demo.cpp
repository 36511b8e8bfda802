#include "gateway/app/demo.hpp"

#include <fmt/core.h>

#include <cstdio>

#include "common/base/log.hpp"
#include "common/simulator/live_bus.hpp"
#include "gateway/app/serve.hpp"

namespace rtugate {
namespace {

Endpoint reachable(const Endpoint& endpoint) {
  return {endpoint.host.empty() ? "127.0.0.1" : endpoint.host, endpoint.port};
}

void print_commands(const Endpoint& modbus, const Endpoint& http) {
  fmt::print(
      "\nUnits 1 to 3 are simulated devices on a bus at 19200 baud. In another terminal, try:\n\n"
      "  mbpoll -p {1} -a 1 -0 -r 0 -c 5 -1 {0}   # read five registers\n"
      "  mbpoll -p {1} -a 1 -0 -r 0 {0} 4321      # write the first\n"
      "  mbpoll -p {1} -a 9 -1 {0}                # nobody there: exception 0x0B\n"
      "  curl http://{2}/metrics\n"
      "  curl http://{2}/api/v1/traffic\n\n"
      "Ctrl-C stops the demo.\n\n",
      modbus.host, modbus.port, to_string(http));
  std::fflush(stdout);
}

}  // namespace

int run_demo(const DemoOptions& options) {
  sim::LiveBus bus(sim::Bus({}));
  auto configuration =
      configuration_from({.serial = bus.plug(), .listen = options.listen, .http = options.http});
  if (!configuration) {
    log::error("{}", configuration.problem().message);
    return exit_bad_usage;
  }
  Settings& settings = configuration->settings;
  LineSettings& line = settings.lines.front();
  line.echo = Echo::no;
  bus.change([&](sim::Bus& wire) {
    for (const char* name : {"energy meter", "boiler", "pump drive"}) {
      const auto address = static_cast<Address>(wire.devices.size() + 1);
      wire.devices.emplace_back(address).latency = 4ms * number(address);
      (line.devices[address] = line.defaults).name = name;
    }
  });
  const auto on_ready = [&] {
    print_commands(reachable(settings.listeners.front().listen), reachable(settings.http->listen));
  };
  return serve(*configuration, {.on_ready = on_ready});
}

}  // namespace rtugate
