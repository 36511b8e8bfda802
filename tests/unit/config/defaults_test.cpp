#include <fmt/core.h>
#include <gtest/gtest.h>

#include <fstream>
#include <nlohmann/json.hpp>

#include "config/load.hpp"

namespace rtugate::test {
namespace {

using nlohmann::json;

/// What each section sets that has a default in the schema.
auto essence(const json& file) {
  const Settings settings = parse_configuration(file.dump(), "file")->settings;
  const ListenerSettings& listener = settings.listeners[0];
  return std::tuple(settings.lines, listener.max_connections, listener.idle_timeout,
                    listener.framing, listener.lengths, listener.routes[0].broadcast_reply,
                    settings.masters[0].priority, settings.masters[0].access,
                    settings.masters[0].on_failure);
}

TEST(TheSchemasDefaults, AreTheLoaders) {
  const json sections = json::parse(std::ifstream("config/rtugate.schema.json"))["definitions"];
  const json plain = json::parse(R"({
    "lines": [{"name": "a", "tcp": "far:502"},
              {"name": "b", "serial": "b", "direction": {"control": "rts"}},
              {"name": "c", "serial": "c", "direction": {}},
              {"name": "d", "tcp": "far:503", "framing": "mbap"},
              {"name": "e", "serial": "e", "listen_only": true, "cache_ms": 1}],
    "routes": [{"units": 0, "line": "a"}], "listeners": [{"listen": ":502"}], "masters": [{}]})");
  // For each section, and for the keys that cannot stand where its others do.
  const std::map<std::string, std::string> places{{"line", "/lines/0/"},
                                                  {"direction", "/lines/1/direction/"},
                                                  {"direction.control", "/lines/2/direction/"},
                                                  {"line.transaction_ids", "/lines/3/"},
                                                  {"line.lengths", "/lines/3/"},
                                                  {"line.overheard_writes", "/lines/4/"},
                                                  {"route", "/routes/0/"},
                                                  {"listener", "/listeners/0/"},
                                                  {"master", "/masters/0/"}};
  int compared = 0;
  for (const auto& [name, section] : sections.items()) {
    for (const json keys = section.value("properties", json::object());
         const auto& [key, schema] : keys.items()) {
      if (!schema.contains("default")) continue;
      json spelt_out = plain;
      const std::string whole_name = fmt::format("{}.{}", name, key);
      const std::string& place = places.at(places.contains(whole_name) ? whole_name : name);
      spelt_out[json::json_pointer(place + key)] = schema["default"];
      EXPECT_TRUE(essence(spelt_out) == essence(plain)) << whole_name;
      ++compared;
    }
  }
  EXPECT_GT(compared, 25);
}

}  // namespace
}  // namespace rtugate::test
