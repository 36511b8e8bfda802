#include <fmt/core.h>

#include <algorithm>

#include "config/limits.hpp"
#include "config/sections.hpp"
#include "config/words.hpp"

namespace rtugate {
namespace {

WriteWindow read_window(const Node& node, const Ranges& rules_units) {
  const Object object(node, {"units", "registers", "coils"});
  const Node units = object.required("units");
  WriteWindow window{read_ranges(units, 255)};
  for (const auto [first, last] : window.units.intervals()) {
    if (!rules_units.covers(first, last)) units.fail(R"(the rule's own "units" leave it out)");
  }
  if (auto n = object["registers"]) window.registers = read_ranges(*n, 65535);
  if (auto n = object["coils"]) window.coils = read_ranges(*n, 65535);
  if (!object["registers"] && !object["coils"]) object.fail(R"(expected "registers" or "coils")");
  return window;
}

void read_windows(const Object& object, MasterRule& rule) {
  if (rule.access != Access::read) {
    object.forbid({"writable", "writable_registers", "writable_coils"},
                  R"(it limits only a master with "access": "read")");
  }
  if (auto n = object["writable"]) {
    for (const Node& entry : n->list(0, 256))
      rule.writable.push_back(read_window(entry, rule.units));
  }
  if (auto n = object["writable_registers"])
    rule.writable.push_back({.registers = read_ranges(*n, 65535)});
  if (auto n = object["writable_coils"]) rule.writable.push_back({.coils = read_ranges(*n, 65535)});
}

MasterRule read_rule(const Object& object, const std::string& place) {
  MasterRule rule{.name = place};
  if (auto n = object["name"]) rule.name = n->text(max_name_bytes);
  if (auto n = object["from"]) rule.from = read_networks(*n);
  if (auto n = object["role"]) rule.role = n->text(255);
  if (auto n = object["priority"])
    rule.priority = read_word<Priority>(*n, {"low", "normal", "high"});
  if (auto n = object["answer_within_ms"])
    rule.answer_within = read_milliseconds(*n, 1, max_answer_within_ms);
  if (auto n = object["on_failure"]) {
    rule.on_failure = read_word<OnFailure>(*n, {"exception", "silence", "busy"});
  }
  if (auto n = object["access"]) rule.access = read_word<Access>(*n, {"read", "read_write"});
  if (auto n = object["units"]) rule.units = read_ranges(*n, 255);
  read_windows(object, rule);
  return rule;
}

void read_listener_of(const Object& object, const std::vector<ListenerSettings>& listeners,
                      MasterRule& rule) {
  const auto node = object["listener"];
  if (!node) return;
  rule.listener = node->text(2048);
  std::vector<std::string_view> names;
  for (const ListenerSettings& listener : listeners) {
    names.emplace_back(listener.name);
    if (listener.name != rule.listener) continue;
    if (listener.port)
      object.forbid({"from", "role"}, "a rule with it never matches a serial master");
    return;
  }
  node->fail("no listener has this name" + alternatives(*rule.listener, names));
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
    if (other.listener && other.listener != rule.listener) continue;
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

bool has_rule(const ListenerSettings& serial, const std::vector<MasterRule>& rules) {
  return std::ranges::any_of(
      rules, [&](const MasterRule& rule) { return rule.takes_serial_master(serial.name); });
}

}  // namespace

std::vector<MasterRule> read_masters(const Node& node,
                                     const std::vector<ListenerSettings>& listeners,
                                     Loading& loading) {
  constexpr std::size_t max_networks = 2048;
  std::vector<MasterRule> rules;
  std::size_t networks = 0;
  for (const Node& entry : node.list(1, 256)) {
    const Object object(
        entry, {"name", "listener", "from", "role", "priority", "answer_within_ms", "on_failure",
                "access", "units", "writable", "writable_registers", "writable_coils"});
    MasterRule rule = read_rule(object, entry.place());
    read_listener_of(object, listeners, rule);
    if (rule.from) networks += rule.from->size();
    if (networks > max_networks) {
      object.fail(fmt::format("the rules name over {} networks; use CIDR blocks", max_networks));
    }
    if (std::ranges::find(rules, rule.name, &MasterRule::name) != rules.end()) {
      object.fail(fmt::format(R"(an earlier rule is named "{}"; choose another name)", rule.name));
    }
    const bool has_serial_master = std::ranges::any_of(listeners, [&](const auto& listener) {
      return listener.port && rule.takes_serial_master(listener.name) && !has_rule(listener, rules);
    });
    if (const MasterRule* other = has_serial_master ? nullptr : hidden_by(rule, rules)) {
      loading.warnings.push_back(fmt::format(
          R"({}: the rule "{}" is hidden and never applies, since the first match decides; )"
          R"(move it before "{}")",
          entry.place(), rule.name, other->name));
    }
    rules.push_back(std::move(rule));
  }
  for (const ListenerSettings& listener : listeners) {
    if (!listener.port || has_rule(listener, rules)) continue;
    node.fail(fmt::format(
        R"(no rule matches the serial master of the listener "{0}"; add {{"listener": "{0}"}})",
        listener.name));
  }
  return rules;
}

}  // namespace rtugate
