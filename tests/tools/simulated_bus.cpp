// Runs the simulator for the system tests. The argument is JSON that describes the bus. It prints
// the port's path, then each request heard as a line of JSON, and ends with its standard input.
#include <iostream>
#include <map>
#include <nlohmann/json.hpp>
#include <random>
#include <set>

#include "common/simulator/faults.hpp"
#include "common/simulator/live_bus.hpp"
#include "tests/support/hex.hpp"

namespace {

/// Replies are numbered from 1, across all devices. "lose_one_in": N loses every N-th, "lose" those
/// that it lists, and "delay_ms": {"3": 700} makes the third late.
rtugate::sim::Fault numbered_faults(const nlohmann::json& plan, rtugate::sim::Fault otherwise) {
  using namespace rtugate;
  return [period = plan.value("lose_one_in", 0), lost = plan.value("lose", std::set<int>()),
          delays = plan.value("delay_ms", std::map<std::string, int>()),
          otherwise = otherwise ? std::move(otherwise) : sim::late({}),
          count = 0](const auto& request, const auto& frame) mutable {
    ++count;
    if (lost.contains(count) || (period > 0 && count % period == 0)) {
      return sim::silent()(request, frame);
    }
    const auto delay = delays.find(std::to_string(count));
    if (delay != delays.end()) return sim::late(1ms * delay->second)(request, frame);
    return otherwise(request, frame);
  };
}

/// "lose_percent" of the replies are lost by chance, and the others come up to "spread_ms" later
/// than the device's latency. Every run has the same luck, on every machine.
rtugate::sim::Fault chance_faults(const nlohmann::json& plan, rtugate::sim::Fault otherwise) {
  using namespace rtugate;
  const unsigned percent = plan.value("lose_percent", 0U);
  const unsigned spread = plan.value("spread_ms", 0U);
  if (percent == 0 && spread == 0) return otherwise;
  return [=, dice = std::mt19937(1)](const auto& request, const auto& frame) mutable {
    const bool is_lost = dice() % 100 < percent;
    const auto delay = static_cast<int>(dice() % (spread + 1));
    return (is_lost ? sim::silent() : sim::late(1ms * delay))(request, frame);
  };
}

rtugate::sim::Quirks quirks_in(const nlohmann::json& plan) {
  using rtugate::sim::Quirks;
  Quirks quirks;
  if (plan.contains("answers_as")) quirks.answers_as = plan["answers_as"].get<rtugate::Address>();
  const std::string acknowledgements = plan.value("acknowledgements", "");
  if (acknowledgements == "swapped") quirks.acknowledgement = Quirks::Acknowledgement::swapped;
  if (acknowledgements == "cut") quirks.acknowledgement = Quirks::Acknowledgement::cut_short;
  if (plan.value("ids", "") == "zero") quirks.id = Quirks::Id::zero;
  if (plan.value("ids", "") == "swapped") quirks.id = Quirks::Id::swapped;
  quirks.miscounts_exceptions = plan.value("miscounts_exceptions", false);
  quirks.stray_bytes = plan.value("stray_bytes", 0U);
  return quirks;
}

}  // namespace

int main(int /*count*/, char** arguments) {
  using namespace rtugate;
  using nlohmann::json;
  const json plan = json::parse(arguments[1]);
  sim::Bus bus({.wire = {plan.at("baud"), {8, Parity::none, 1}}});
  if (plan.value("framing", "") == "ascii") bus.settings.framing = Framing::ascii;
  if (plan.value("framing", "") == "mbap") bus.settings.framing = Framing::mbap;
  bus.settings.batch = 1ms * plan.value("batch_ms", 1);
  if (plan.value("echo", false)) bus.settings.echo = 0ms;
  bus.settings.closes_after_reply = plan.value("closes_after_reply", false);
  const json canned = plan.value("canned", json::object());
  for (const int address : plan.at("addresses")) {
    sim::Device& device = bus.devices.emplace_back(static_cast<Address>(address));
    device.size = 2000;
    const json own = plan.value("devices", json::object()).value(std::to_string(address), plan);
    device.latency = 1ms * own.value("latency_ms", 2);
    device.quirks = quirks_in(own);
    if (own.contains("only_at_baud")) device.baud = own["only_at_baud"];
    for (const auto& [request, reply] : canned.items()) {
      device.canned[test::hex(request)] = test::hex(reply.get<std::string>());
    }
  }
  if (plan.value("damaged", false)) bus.fault = sim::damaged();
  if (plan.value("swapped_crc", false)) bus.fault = sim::swapped_crc();
  if (plan.value("random_faults", false)) {
    bus.fault = [dice = std::mt19937(1)](const auto& request, const auto& frame) mutable {
      const std::array faults{sim::silent(),     sim::late(80ms),           sim::damaged(),
                              sim::cut_off(4),   sim::wrapped({0}, {0xFF}), sim::split(3, 30ms),
                              sim::swapped_crc()};
      const std::size_t roll = dice() % 300;
      return (roll < faults.size() ? faults[roll] : sim::late({}))(request, frame);
    };
  }
  bus.fault = numbered_faults(plan, chance_faults(plan, bus.fault));
  sim::LiveBus live(bus);
  live.change([noise = test::hex(plan.value("noise", ""))](sim::Bus& running) {
    running.on_request = [&running, noise](const sim::Heard& heard) {
      running.inject(noise, heard.at + 1ms);
      std::cout << json::array(
                       {number(heard.address), to_hex(heard.pdu), in_seconds(heard.silence_before)})
                << '\n'
                << std::flush;
    };
  });
  std::cin.tie(nullptr);
  if (plan.contains("port")) live.listen(plan["port"]);
  std::cout << (plan.contains("port") ? "listening" : live.plug()) << '\n' << std::flush;
  std::cin.get();
}
