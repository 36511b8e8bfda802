#include "gateway/commissioning/scan/scanned_line.hpp"

#include <algorithm>
#include <set>
#include <tuple>
#include <utility>

namespace rtugate {
namespace {

/// Some masters cannot ask for a higher one.
constexpr int highest_usual_unit = 247;

int next_free_unit(const std::set<int>& unused, int address) {
  return std::ranges::min(unused, {}, [&](int unit) {
    return std::tuple(unit > highest_usual_unit, unit < address, unit);
  });
}

}  // namespace

void assign_units(std::vector<ScannedLine>& lines) {
  std::set<int> unused;
  for (int unit = 1; unit <= 255; ++unit) unused.insert(unit);
  std::vector<std::pair<ScannedLine*, Address>> displaced;
  for (ScannedLine& line : lines) {
    std::set<Address> addresses;
    for (const FoundDevice& device : line.findings.devices) addresses.insert(device.address);
    for (const Address address : addresses) {
      if (unused.erase(number(address)) > 0) {
        line.units[address] = Unit{number(address)};
      } else {
        displaced.emplace_back(&line, address);
      }
    }
  }
  for (const auto& [line, address] : displaced) {
    if (unused.empty()) return;
    const int unit = next_free_unit(unused, number(address));
    unused.erase(unit);
    line->units[address] = static_cast<Unit>(unit);
  }
}

}  // namespace rtugate
