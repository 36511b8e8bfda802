#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "config/sections.hpp"
#include "config/words.hpp"

namespace rtugate {
namespace {

const LineSettings& line_named(const Node& node, const std::vector<LineSettings>& lines) {
  const std::string name = node.text(max_name_bytes);
  std::vector<std::string_view> names;
  for (const LineSettings& line : lines) {
    if (line.name == name) return line;
    names.emplace_back(line.name);
  }
  node.fail("no line has this name" + alternatives(name, names));
}

RouteSettings read_route(const Object& object, const std::vector<LineSettings>& lines) {
  RouteSettings route{.units = read_ranges(object.required("units"), 255)};
  const int lowest = route.units.intervals().front().first;
  const int highest = route.units.intervals().back().last;
  if (const auto address = object["address"]) {
    route.offset = address->integer(0, 255) - lowest;
    if (highest + route.offset > 255) {
      address->fail(fmt::format("unit {} would land on address {}; expected at most {}", highest,
                                highest + route.offset, 255 - (highest - lowest)));
    }
  }

  const std::vector<Node> names = object.required("line").one_or_more(256);
  for (const Node& name : names) {
    const LineSettings& line = line_named(name, lines);
    const bool has_broadcast = line.broadcast && lowest + route.offset == 0;
    if (names.size() > 1 && (!has_broadcast || lowest != highest)) {
      name.fail("only a broadcast, one unit that lands on address 0, may go to several lines");
    }
    if (std::ranges::find(route.lines, line.name) != route.lines.end()) {
      name.fail("the line is listed twice; keep one");
    }
    if (!has_broadcast) object.forbid({"broadcast_reply"}, "this route leads to no broadcast");
    route.lines.push_back(line.name);
  }
  if (const auto reply = object["broadcast_reply"]) route.broadcast_reply = reply->boolean();
  return route;
}

}  // namespace

std::vector<RouteSettings> read_routes(const Node& node, const std::vector<LineSettings>& lines) {
  std::vector<RouteSettings> routes;
  std::array<std::string, 256> routed_by;
  for (const Node& entry : node.list(0, 256)) {
    const Object object(entry, {"units", "line", "address", "broadcast_reply"});
    routes.push_back(read_route(object, lines));
    for (int unit = 0; unit < 256; ++unit) {
      if (!routes.back().units.contains(unit)) continue;
      if (!routed_by[unit].empty()) {
        object.required("units").fail(fmt::format(
            "unit {} is in {} already; routes must not overlap", unit, routed_by[unit]));
      }
      routed_by[unit] = entry.place();
    }
  }
  return routes;
}

}  // namespace rtugate
