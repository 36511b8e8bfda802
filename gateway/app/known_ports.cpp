#include "gateway/app/known_ports.hpp"

#include <algorithm>
#include <filesystem>
#include <map>

#include "gateway/line/memory_shelf.hpp"

namespace rtugate {
namespace {

/// As long as the longest timeout and the longest window together.
constexpr Duration kept_for = 20min;
constexpr std::size_t max_ports = 1024;

std::string as_written(const std::string& port) { return port; }

std::string resolved(const std::string& port) {
  std::error_code missing;
  const auto real = std::filesystem::canonical(port, missing);
  return missing ? port : real.string();
}

}  // namespace

void KnownPorts::give_to(const std::vector<LineSettings>& lines, Time now) {
  std::vector<std::shared_ptr<MemoryShelf>> shelves(lines.size());
  for (const auto identity : {as_written, resolved}) {
    std::map<std::string, Known*> untaken;
    for (Known& known : ports_) {
      if (known.shelf) untaken.emplace(identity(known.name), &known);
    }
    for (std::size_t index = 0; index < lines.size() && !untaken.empty(); ++index) {
      if (shelves[index]) continue;
      const auto found = untaken.extract(identity(lines[index].port_name()));
      if (found) shelves[index] = std::move(found.mapped()->shelf);
    }
  }

  std::vector<Known> next;
  for (std::size_t index = 0; index < lines.size(); ++index) {
    if (!shelves[index]) shelves[index] = std::make_shared<MemoryShelf>();
    next.push_back({lines[index].port_name(), shelves[index]});
  }
  for (Known& known : ports_) {
    known.unused_since = std::min(known.unused_since, now);
    if (known.shelf && now - known.unused_since < kept_for && next.size() < max_ports) {
      next.push_back(std::move(known));
    }
  }
  ports_ = std::move(next);
}

}  // namespace rtugate
