#include <fmt/core.h>

#include <algorithm>

#include "config/sections.hpp"

namespace rtugate {
namespace {

MasterRule read_rule(const Object& object, const std::string& place) {
  MasterRule rule{.name = place};
  if (auto n = object["name"]) rule.name = n->text(max_name_bytes);
  if (auto n = object["from"]) rule.from = read_networks(*n);
  if (auto n = object["role"]) rule.role = n->text(255);
  if (auto n = object["priority"])
    rule.priority = read_word<Priority>(*n, {"low", "normal", "high"});
  if (auto n = object["answer_within_ms"]) rule.answer_within = read_milliseconds(*n, 1, hour);
  if (auto n = object["on_failure"]) {
    rule.on_failure = read_word<OnFailure>(*n, {"exception", "silence", "busy"});
  }
  if (auto n = object["access"]) rule.access = read_word<Access>(*n, {"read", "read_write"});
  if (auto n = object["units"]) rule.units = read_ranges(*n, 255);
  if (rule.access != Access::read) {
    object.forbid({"writable_registers", "writable_coils"},
                  R"(it limits only a master with "access": "read")");
  }
  if (auto n = object["writable_registers"]) rule.writable_registers = read_ranges(*n, 65535);
  if (auto n = object["writable_coils"]) rule.writable_coils = read_ranges(*n, 65535);
  return rule;
}

/// Whether the blocks, together, hold every address of `wanted`.
bool cover(const Networks& blocks, const Network& wanted) {
  Networks inside;
  for (const Network& block : blocks) {
    if (block.prefix_bits <= wanted.prefix_bits && block.contains(wanted.base)) return true;
    if (wanted.contains(block.base)) inside.push_back(block);
  }
  if (inside.empty()) return false;
  const Network lower{wanted.base, wanted.prefix_bits + 1};
  Network upper = lower;
  upper.base.bytes[wanted.prefix_bits / 8] |=
      static_cast<std::uint8_t>(0x80 >> wanted.prefix_bits % 8);
  return cover(inside, lower) && cover(inside, upper);
}

/// The first of the earlier rules that take all of this rule's masters between them, if they do.
const MasterRule* hidden_by(const MasterRule& rule, const std::vector<MasterRule>& earlier) {
  const Networks everywhere{*parse_network("0.0.0.0/0"), *parse_network("::/0")};
  const Networks wanted = rule.from.value_or(everywhere);
  const MasterRule* first = nullptr;
  Networks taken;
  for (const MasterRule& other : earlier) {
    if (other.role && other.role != rule.role) continue;
    for (const Network& block : other.from.value_or(everywhere)) {
      const bool overlaps = std::ranges::any_of(wanted, [&](const Network& one) {
        return one.contains(block.base) || block.contains(one.base);
      });
      if (!overlaps) continue;
      taken.push_back(block);
      if (first == nullptr) first = &other;
    }
  }
  const auto is_taken = [&](const Network& one) { return cover(taken, one); };
  return std::ranges::all_of(wanted, is_taken) ? first : nullptr;
}

}  // namespace

std::vector<MasterRule> read_masters(const Node& node, Loading& loading) {
  constexpr std::size_t max_networks = 2048;
  std::vector<MasterRule> rules;
  std::size_t networks = 0;
  for (const Node& entry : node.list(1, 256)) {
    const Object object(
        entry, {"name", "from", "role", "priority", "answer_within_ms", "on_failure", "access",
                "units", "writable_registers", "writable_coils"});
    MasterRule rule = read_rule(object, entry.place());
    if (rule.from) networks += rule.from->size();
    if (networks > max_networks) {
      object.fail(fmt::format("the rules name over {} networks; use CIDR blocks", max_networks));
    }
    if (std::ranges::find(rules, rule.name, &MasterRule::name) != rules.end()) {
      object.fail(fmt::format(R"(an earlier rule is named "{}"; choose another name)", rule.name));
    }
    if (const MasterRule* other = hidden_by(rule, rules)) {
      loading.warnings.push_back(fmt::format(
          R"({}: the rule "{}" is hidden and never applies, since the first match decides; )"
          R"(move it before "{}")",
          entry.place(), rule.name, other->name));
    }
    rules.push_back(std::move(rule));
  }
  return rules;
}

}  // namespace rtugate
