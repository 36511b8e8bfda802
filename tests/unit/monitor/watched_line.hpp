#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <nlohmann/json.hpp>

#include "common/simulator/faults.hpp"
#include "gateway/monitor/http/reports.hpp"
#include "tests/support/simulated_line.hpp"

namespace rtugate::test {

inline LineSettings plant_line(Framing framing = Framing::rtu,
                               TimeoutRule rule = TimeoutRule::stretches) {
  LineSettings settings{
      .name = "plant", .transport = Transport::serial("port"), .framing = framing};
  settings.defaults.timeout_rule = rule;
  (settings.devices[Address{2}] = settings.defaults).name = "boiler";
  return settings;
}

/// As on a gateway that routes every unit to this line.
inline void apply(LineRecord& record, const LineSettings& settings) {
  Units units;
  for (int unit = 1; unit <= 255; ++unit) units[static_cast<Address>(unit)].add(unit, unit);
  record.apply(settings, units, {});
}

/// A line with devices at 1 to 3, and what the monitor makes of it.
class WatchedLine {
 public:
  explicit WatchedLine(const LineSettings& settings = plant_line())
      : record(record_for(settings)), line(settings, record) {
    for (std::uint8_t address = 1; address <= 3; ++address) {
      line.bus.devices.emplace_back(Address{address});
    }
  }

  /// Afflicts the boiler, at address 2.
  void afflict(const sim::Fault& fault) {
    line.bus.fault = [fault](const sim::Heard& request, const Data& frame) {
      return request.address == Address{2} ? fault(request, frame)
                                           : std::vector<sim::Burst>{{frame}};
    };
  }
  void heal() { line.bus.fault = nullptr; }

  /// Renews a connection when the line asks for that, as the worker does.
  void tick() {
    if (line.line.settings().framing == Framing::mbap && line.line.take_reopen_request(line.now)) {
      reconnect();
    }
    if (closes_when_silent_for &&
        line.now >=
            std::max(connected_at_, line.written.empty() ? long_ago : line.written.back().at) +
                *closes_when_silent_for) {
      line.line.far_end_closed(line.now);
      reconnect();
    }
    line.tick();
  }

  void reconnect() {
    line.line.port_reopening(line.now);
    line.bus.clear();
    line.line.port_opened(line.now);
    connected_at_ = line.now;
    if (!greeting.empty()) line.bus.inject(greeting, line.now + 1ms);
  }

  void wait(Duration duration) {
    for (const Time end = line.now + duration; line.now < end;) tick();
  }

  Outcome ask(int address, std::string_view pdu = "03 0064 000A") {
    const auto& answer = line.ask(address, pdu);
    while (!answer.outcome) tick();
    return *answer.outcome;
  }

  /// Asks the boiler, whose first reply meets the fault.
  Outcome ask_with(const sim::Fault& fault, std::string_view pdu = "03 0064 000A") {
    afflict(
        [fault, is_first = std::make_shared<bool>(true)](const auto& request, const Data& frame) {
          return (std::exchange(*is_first, false) ? fault : sim::late({}))(request, frame);
        });
    return ask(2, pdu);
  }

  /// Reads from each address in turn, with a rest after each round.
  void poll(int rounds, const std::vector<int>& addresses = {1, 2, 3}, Duration rest = 1s) {
    for (int round = 0; round < rounds; ++round) {
      for (const int address : addresses) ask(address);
      wait(rest);
    }
  }

  /// Keeps a request of each of `count` masters open. `pdu_of` gives each its request.
  void saturate(Duration duration, int count, const std::function<Data(int)>& pdu_of) {
    std::vector<const ScriptedLine::Answer*> open(count);
    for (const Time end = line.now + duration; line.now < end; tick()) {
      for (int id = 0; id < count; ++id) {
        if (open[id] == nullptr || open[id]->outcome) {
          open[id] = &line.ask(make_master(id + 1), 2, pdu_of(id));
        }
      }
    }
  }

  Records records() const { return {"1.0", started_, true, {record}, network, *events, {}}; }
  nlohmann::json status() const { return nlohmann::json::parse(status_json(records(), line.now)); }

  /// The text of each advice.
  std::vector<std::string> advice() const {
    std::vector<std::string> texts;
    for (const nlohmann::json all = status(); const auto& advice : all["advice"]) {
      texts.push_back(advice["text"]);
    }
    return texts;
  }

  /// What the far end says on each new connection.
  Data greeting;
  std::optional<Duration> closes_when_silent_for;
  std::shared_ptr<EventList> events = std::make_shared<EventList>();
  std::shared_ptr<LineRecord> record;
  NetworkRecord network{[this](std::string_view) { return record; }, events};
  SimulatedLine line;

 private:
  std::shared_ptr<LineRecord> record_for(const LineSettings& settings) const {
    auto fresh = std::make_shared<LineRecord>(events, Time{} + 1h);
    test::apply(*fresh, settings);
    return fresh;
  }

  Time started_ = line.now;
  Time connected_at_ = line.now;
};

}  // namespace rtugate::test
