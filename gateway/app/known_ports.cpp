#include "gateway/app/known_ports.hpp"

#include <algorithm>
#include <filesystem>
#include <map>

#include "config/limits.hpp"
#include "gateway/line/devices_slot.hpp"

namespace rtugate {
namespace {

/// No reply is expected for longer.
constexpr Duration kept_for = 1ms * (max_response_timeout_ms + max_late_reply_window_ms);
constexpr std::size_t max_ports = 1024;

std::string as_written(const std::string& port) { return port; }

std::string resolved(const std::string& port) {
  std::error_code missing;
  const auto real = std::filesystem::canonical(port, missing);
  return missing ? port : real.string();
}

}  // namespace

void KnownPorts::give_to(const std::vector<LineSettings>& lines, Time now) {
  std::vector<std::shared_ptr<DevicesSlot>> slots(lines.size());
  for (const auto identity : {as_written, resolved}) {
    std::map<std::string, Known*> untaken;
    for (Known& known : ports_) {
      if (known.slot) untaken.emplace(identity(known.name), &known);
    }
    for (std::size_t index = 0; index < lines.size() && !untaken.empty(); ++index) {
      if (slots[index]) continue;
      const auto found = untaken.extract(identity(lines[index].transport.name()));
      if (found) slots[index] = std::move(found.mapped()->slot);
    }
  }

  std::vector<Known> next;
  for (std::size_t index = 0; index < lines.size(); ++index) {
    if (!slots[index]) slots[index] = std::make_shared<DevicesSlot>();
    next.push_back({lines[index].transport.name(), slots[index]});
  }
  for (Known& known : ports_) {
    known.unused_since = std::min(known.unused_since, now);
    if (known.slot && now - known.unused_since < kept_for && next.size() < max_ports) {
      next.push_back(std::move(known));
    }
  }
  ports_ = std::move(next);
}

}  // namespace rtugate
