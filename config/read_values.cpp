#include "config/sections.hpp"

namespace rtugate {
namespace {

template <typename Value>
Value value_or_fail(const Node& node, const Expected<Value>& parsed) {
  if (!parsed) node.fail(parsed.problem().message);
  return *parsed;
}

}  // namespace

Duration read_milliseconds(const Node& node, double lowest, double highest) {
  return std::chrono::round<Duration>(
      std::chrono::duration<double, std::milli>(node.number(lowest, highest)));
}

Ranges read_ranges(const Node& node, int highest) {
  Ranges all;
  for (const Node& part : node.one_or_more(1024)) {
    if (!part.is_text()) {
      const int value = part.integer(0, highest);
      all.add(value, value);
      continue;
    }
    const Ranges ranges = value_or_fail(part, parse_ranges(part.text(4096), 0, highest));
    for (const auto [first, last] : ranges.intervals()) all.add(first, last);
  }
  return all;
}

Networks read_networks(const Node& node) {
  Networks networks;
  for (const Node& part : node.one_or_more(256)) {
    networks.push_back(value_or_fail(part, parse_network(part.text(64))));
  }
  return networks;
}

Endpoint read_endpoint(const Node& node) {
  return value_or_fail(node, parse_endpoint(node.is_text() ? node.text(260) : ""));
}

Endpoint read_listen(const Node& node) {
  return value_or_fail(node, parse_listen(node.is_text() ? node.text(260) : ""));
}

std::string read_path(const Node& node, const Loading& loading) {
  return loading.folder / node.text(1024);
}

}  // namespace rtugate
