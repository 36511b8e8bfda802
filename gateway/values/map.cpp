#include "gateway/values/map.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "config/words.hpp"

namespace rtugate::values {
namespace {

Problem unknown_name(const Map& map, const std::string& name, bool with_groups) {
  std::set<std::string_view> known;
  for (const Register& one : map.registers) {
    known.insert(one.name);
    if (with_groups && !one.group.empty()) known.insert(one.group);
  }
  return {fmt::format(R"({}: no register{} is named "{}"{})", map.path,
                      with_groups ? " or group" : "", shortened(name),
                      alternatives(name, {known.begin(), known.end()}))};
}

}  // namespace

Problem Map::problem_with(const Register& one, std::string_view cause) const {
  return {fmt::format(R"({}: register "{}": {})", path, shortened(one.name), cause)};
}

Expected<Registers> Map::select(const std::vector<std::string>& names, bool with_writable) const {
  const std::set<std::string_view> wanted(names.begin(), names.end());
  std::set<std::string_view> found;
  Registers chosen;
  for (const Register& one : registers) {
    bool is_chosen = names.empty() && (with_writable || !one.is_writable);
    for (const std::string* name : {&one.name, &one.listed_as, &one.group}) {
      if (!one.is_readable || !wanted.contains(*name)) continue;
      is_chosen = true;
      found.insert(*name);
    }
    if (!is_chosen || !one.is_readable) continue;
    if (!one.obstacle.empty()) return problem_with(one, one.obstacle);
    chosen.push_back(&one);
  }
  for (const std::string& name : names) {
    if (found.contains(name)) continue;
    const auto unreadable = std::ranges::find_if(registers, [&](const Register& one) {
      return one.name == name || one.listed_as == name || one.group == name;
    });
    return unreadable == registers.end()
               ? unknown_name(*this, name, true)
               : problem_with(*unreadable, R"(its access is "W", so it is never read)");
  }
  return chosen;
}

Expected<const Register*> Map::to_write(const std::string& name) const {
  const auto one = std::ranges::find(registers, name, &Register::name);
  if (one == registers.end()) {
    const auto repeated = std::ranges::find(registers, name, &Register::listed_as);
    if (repeated == registers.end()) return unknown_name(*this, name, false);
    return problem_with(*repeated, "its name is repeated; give it with its address, as here");
  }
  if (!one->is_writable) return problem_with(*one, R"(its access is "R", so it is never written)");
  if (!one->obstacle.empty()) return problem_with(*one, one->obstacle);
  if (one->is_part) {
    return problem_with(*one, fmt::format(R"(the device takes "{}" only as a whole; write that)",
                                          shortened(one->listed_as)));
  }
  if (one->coding.field && !one->is_readable) {
    return problem_with(*one,
                        R"(its access is "W", so the other bits of its register cannot be kept)");
  }
  return &*one;
}

}  // namespace rtugate::values
