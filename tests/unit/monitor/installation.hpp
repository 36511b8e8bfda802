#pragma once

#include <set>
#include <stdexcept>

#include "config/load.hpp"
#include "tests/unit/monitor/watched_line.hpp"

namespace rtugate::test {

/// A watched line that runs from a configuration file, and a master that polls it by unit.
class Installation {
 public:
  using Json = nlohmann::json;

  struct Poll {
    int unit;
    std::string pdu = "03 0064 000A";
    Duration rest{};
  };

  /// `line` has the keys beside the name, the devices and, unless it has "tcp", the port.
  explicit Installation(const Json& line) : file(file_with(line)), plant(settings.lines[0]) {}

  void reload() {
    settings = load(file);
    plant.record->apply(settings.lines[0], units_of(settings.lines[0].name, settings),
                        settings.masters);
    plant.network.apply(settings);
    plant.line.line.reconfigure({settings.lines[0], plant.record});
    plant.reconnect();
  }

  /// Makes the polls of one round, and gives how many did not bring the device's true reply.
  int poll_once() {
    if (before_each_round) before_each_round();
    int failures = 0;
    for (const Poll& poll : polls) {
      std::vector<Asked> open;
      for (int id = 1; id <= masters; ++id) {
        const auto asked = ask(poll, id);
        asked ? open.push_back(*asked) : void(++failures);
      }
      for (const Asked& asked : open) failures += brings_truth(asked) ? 0 : 1;
      plant.wait(poll.rest);
    }
    return failures;
  }

  std::vector<Advice> advice() const {
    auto all = plant.record->stats().evidence.advice(settings.lines[0], plant.line.now);
    for (Advice& more : plant.network.stats().evidence.advice({}, plant.line.now)) {
      all.push_back(std::move(more));
    }
    return all;
  }

  std::set<std::string> kinds() const {
    std::set<std::string> all;
    for (const Advice& one : advice()) all.emplace(one.kind);
    return all;
  }

  sim::Bus& bus() { return plant.line.bus; }
  sim::Device& boiler() { return bus().devices[1]; }

  Json file;
  Settings settings = load(file);
  WatchedLine plant;
  std::vector<Poll> polls{{1}, {.unit = 2, .rest = 1s}};
  std::function<void()> before_each_round;
  /// How many masters make each poll at once.
  int masters = 1;
  Duration master_timeout = 1h;
  bool is_master_serial = false;

 private:
  struct Asked {
    const ScriptedLine::Answer* answer;
    Address address;
    Data pdu;
    Time at;
  };

  static Json file_with(Json line) {
    line["name"] = "plant";
    if (!line.contains("tcp")) line["serial"] = "/dev/port";
    if (!line.contains("devices")) line["devices"] = {{{"address", 2}, {"name", "boiler"}}};
    return {{"lines", {line}}};
  }

  static Settings load(const Json& content) {
    const auto loaded = parse_configuration(content.dump(), "rtugate.json");
    if (!loaded) throw std::runtime_error(loaded.problem().message);
    return loaded->settings;
  }

  std::optional<Asked> ask(const Poll& poll, int master) {
    const Time now = plant.line.now;
    for (const RouteSettings& route : settings.listeners[0].routes) {
      if (!route.units.contains(poll.unit)) continue;
      const auto demand = std::make_shared<Demand>();
      if (const auto within = settings.masters[0].answer_within) demand->answer_by = now + *within;
      const int address = poll.unit + route.offset;
      return Asked{&plant.line.ask(make_master(master), address, hex(poll.pdu), demand),
                   static_cast<Address>(address), hex(poll.pdu), now};
    }
    plant.network.request_refused(static_cast<Unit>(poll.unit), Outcome::no_route, now);
    return std::nullopt;
  }

  void report_given_up(const Asked& asked) {
    const Time now = plant.line.now;
    if (!is_master_serial)
      return plant.network.master_gave_up("plant", asked.address, master_timeout, now);
    plant.network.serial_master_gave_up(
        "plant", asked.address, {"inverter", master_timeout, is_read(asked.pdu), true}, now);
  }

  bool brings_truth(const Asked& asked) {
    do plant.tick();
    while (!asked.answer->outcome);
    if (asked.answer->at - asked.at > master_timeout) {
      report_given_up(asked);
      return false;
    }
    if (!is_answer(*asked.answer->outcome)) return false;
    sim::Device twin(asked.address);
    twin.size = boiler().size;
    EXPECT_EQ(asked.answer->pdu, data_of(twin.execute(asked.pdu))) << "a wrong value";
    return true;
  }
};

}  // namespace rtugate::test
