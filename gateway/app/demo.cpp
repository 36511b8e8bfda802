#include "gateway/app/demo.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <cstdio>

#include "common/base/exit_status.hpp"
#include "common/simulator/faults.hpp"
#include "common/simulator/live_bus.hpp"
#include "gateway/app/demo_master.hpp"
#include "gateway/app/demo_meter.hpp"
#include "gateway/app/serve.hpp"

namespace rtugate {
namespace {

struct DemoDevice {
  const char* name;
  sim::Fault fault = sim::late({});
};

/// In the order of their addresses, from 1.
std::vector<DemoDevice> demo_devices(bool with_faults) {
  std::vector<DemoDevice> devices{{"meter"}, {"boiler"}, {"pump drive"}};
  if (!with_faults) return devices;
  devices.insert(devices.end(), {{"flow meter", sim::wrapped({0, 0}, {})},
                                 {"analyser", sim::swapped_crc()},
                                 {"thermostat", sim::instead({0xE0, 0x1C, 0xFE, 0x80, 0x78, 0xF8})},
                                 {"heat pump", sim::late(260ms)}});
  return devices;
}

void connect_devices(const std::vector<DemoDevice>& devices, sim::Bus& bus, LineSettings& line) {
  for (const DemoDevice& device : devices) {
    const auto address = static_cast<Address>(bus.devices.size() + 1);
    bus.devices.emplace_back(address).latency = 4ms * number(address);
    (line.devices[address] = line.defaults).name = device.name;
  }
  bus.fault = [devices](const sim::Heard& request, const sim::Data& frame) {
    return devices[number(request.address) - 1].fault(request, frame);
  };
}

Endpoint reachable(const Endpoint& endpoint) {
  const bool everywhere = endpoint.host.empty() || endpoint.host == "0.0.0.0";
  return {everywhere ? "127.0.0.1" : endpoint.host, endpoint.port};
}

void print_commands(const Endpoint& modbus, const Endpoint& http, bool with_faults) {
  fmt::print(
      "\nUnits 1 to 3 are simulated devices on a bus at 19200 baud. In another terminal, try:\n\n"
      "  {0} read --tcp {1} --unit 1 --input 0 --count 2   # find the meter's voltage\n"
      "  {0} write --tcp {1} --unit 2 --holding 0 4321\n"
      "  {0} read --tcp {1} --unit 9 --holding 0           # nobody there\n"
      "  curl 'http://{2}/values?device=meter'\n\n"
      "{3}The status page is at http://{2}/ and Ctrl-C stops the demo.\n\n",
      program_invocation_name, to_string(modbus), to_string(http),
      with_faults ? "Units 4 to 7 are faulty, and a master polls them: advice follows shortly.\n"
                  : "");
  std::fflush(stdout);
}

}  // namespace

int run_demo(const DemoOptions& options) {
  sim::LiveBus bus(sim::Bus({}));
  auto loaded = Loaded::from(
      configuration_from({.serial = bus.plug(), .listen = options.listen, .http = options.http}));
  if (!loaded) return refuse(loaded.problem());
  Settings& settings = loaded->configuration.settings;
  LineSettings& line = settings.lines.front();
  line.echo = Echo::no;
  if (options.faults) {
    line.defaults.response_timeout = 200ms;
    line.defaults.timeout_rule = TimeoutRule::fixed;
    line.pause_after_timeout = 150ms;  // so that the late reply does not hit another device's
  }
  const std::vector<DemoDevice> devices = demo_devices(options.faults);
  settings.mapped_devices = {
      {devices.front().name, line.name, Address{1}, "demo-meter.mbmap.json"}};
  bus.change([&](sim::Bus& wire) {
    connect_devices(devices, wire, line);
    loaded->exported.devices = {std::make_shared<values::ExportedDevice>(
        make_demo_meter(wire.devices.front(), settings.mapped_devices.front()))};
  });

  const Endpoint modbus = reachable(settings.listeners.front().listen);
  const Endpoint http = reachable(settings.http->listen);
  std::jthread master;
  const auto on_ready = [&] {
    print_commands(modbus, http, options.faults);
    if (!options.faults) return;
    std::vector<Unit> units(devices.size() + 1);  // from 0, which has no route
    for (std::size_t unit = 0; unit < units.size(); ++unit) units[unit] = static_cast<Unit>(unit);
    master = start_demo_master(modbus, units);
  };
  return serve(std::move(*loaded), {.on_ready = on_ready});
}

}  // namespace rtugate
