#include "gateway/values/mbmap.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "config/text_file.hpp"
#include "config/words.hpp"
#include "gateway/values/mbmap_entry.hpp"
#include "gateway/values/zones.hpp"

namespace rtugate::values {
namespace {

void read_reserved(const Node& node, FileKeys& file) {
  const Object types(node, {"int16", "uint16", "int32", "uint32", "int64", "uint64"});
  for (const auto& [name, table] : node.members()) {
    const auto type = static_cast<Type>(std::ranges::find(type_names, name) - type_names.begin());
    file.reserved[type] = read_labels(table);
    for (const auto& [raw, label] : *file.reserved[type]) {
      if (const auto words = encode_number({type}, raw); !words)
        table.fail(fmt::format("{} does not fit: {}", to_string(raw), words.problem().message));
    }
  }
}

FileKeys read_file_keys(const Object& top) {
  const Node version = top.required("mbmap");
  if (read_whole(version, 0, 65535) != 2) version.fail("only version 2 of the format is supported");
  for (const char* key : {"vendor", "model"}) read_name(top.required(key));
  FileKeys file{.order = read_order(top, {})};
  if (auto n = top["address_base"]) file.address_base = read_whole(*n, 0, 1);
  if (auto n = top["sentinels"]) read_reserved(*n, file);
  if (auto n = top["enums"]) {
    for (const auto& [name, table] : n->members()) file.enums[name] = read_labels(table);
  }
  return file;
}

/// So that a complaint names the register, and not only its place.
template <typename Read>
auto naming(const Node& entry, Read read) {
  const std::string name = read_name(Object(entry).required("name"));
  try {
    return read();
  } catch (const BadConfiguration& error) {
    throw BadConfiguration(fmt::format(R"(register "{}": {})", shortened(name), error.what()));
  }
}

/// MAP 4.4.
void link_scale_factor(const Node& node, const std::map<std::string_view, const Entry*>& by_name,
                       Register& one) {
  if (!is_integer(one.coding.type) && !is_float(one.coding.type))
    node.fail("only a number can have one");
  const auto found = by_name.find(read_name(node));
  if (found == by_name.end()) node.fail("no register has this name");
  const Register& factor = *found->second->whole;
  if (!is_integer(factor.coding.type) || factor.coding.field || found->second->scale_factor)
    node.fail("it must name an integer that has neither bits nor a scale_factor");
  one.scale_factor = &factor;
  if (!factor.is_readable || !factor.obstacle.empty()) {
    one.obstacle = fmt::format(R"(its scale_factor "{}": {})", shortened(factor.name),
                               factor.is_readable ? factor.obstacle : R"(its access is "W")");
  }
}

void make_names_unique(std::deque<Register>& registers) {
  std::map<std::string, int> uses;
  std::map<std::string, int> repeats;
  for (const Register& one : registers) ++uses[one.name];
  for (Register& one : registers) {
    if (uses[one.name] == 1) continue;
    const std::string placed = fmt::format("{} @{}", one.name, one.place.first);
    one.name = placed;
    while (uses.contains(one.name)) one.name = fmt::format("{} #{}", placed, ++repeats[placed] + 1);
    uses[one.name] = 1;
  }
}

void read_map(const Node& root, Map& map) {
  const Object top(root);
  const FileKeys file = read_file_keys(top);
  if (auto n = top["max_read_registers"]) map.max_read_registers = read_whole(*n, 1, 125);
  if (auto n = top["max_read_bits"]) map.max_read_bits = read_whole(*n, 1, 2000);

  const std::vector<Node> nodes = top.required("registers").list(0, max_registers);
  std::vector<Entry> entries;
  for (const Node& node : nodes) {
    entries.push_back(naming(node, [&] { return read_entry(Object(node), file, map); }));
    if (map.registers.size() > max_registers)
      top.fail(fmt::format("it has over {} registers and parts", max_registers));
  }
  std::map<std::string_view, const Entry*> by_name;
  for (const Entry& entry : entries) by_name.emplace(entry.whole->listed_as, &entry);
  for (std::size_t index = 0; index < entries.size(); ++index) {
    const Entry& entry = entries[index];
    if (!entry.scale_factor) continue;
    naming(nodes[index], [&] { link_scale_factor(*entry.scale_factor, by_name, *entry.whole); });
  }
  assign_zones(entries);
  const Register* whole = nullptr;
  for (Register& one : map.registers) {
    if (!one.is_part) whole = &one;
    one.zone = whole->zone;
  }
  make_names_unique(map.registers);
}

}  // namespace

Expected<std::shared_ptr<const Map>> load_map(const std::string& path) {
  const auto content = read_file(path, max_map_mebibytes);
  if (!content) return in_file(path, content.problem().message);
  return parse_map(*content, path);
}

Expected<std::shared_ptr<const Map>> parse_map(std::string_view content, const std::string& path) {
  const auto text = rtugate::decode_text(content);
  if (!text) return in_file(path, text.problem().message);
  if (text->starts_with("@mbmap"))
    return in_file(path, "it is mbmap version 1; only version 2, which is JSON, is supported");
  const auto map = std::make_shared<Map>();
  map->path = path;
  try {
    read_json(*text, [&](const Node& root) { read_map(root, *map); });
  } catch (const BadConfiguration& error) {
    return in_file(path, error.what());
  }
  return std::shared_ptr<const Map>(map);
}

}  // namespace rtugate::values
