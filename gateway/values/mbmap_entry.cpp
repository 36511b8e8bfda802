#include "gateway/values/mbmap_entry.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "common/modbus/blocks.hpp"
#include "config/words.hpp"

namespace rtugate::values {
namespace {

constexpr std::size_t max_text_bytes = 500;
constexpr double max_number = 1e39;
constexpr std::size_t max_parts = 125;

Type read_type(const Node& node) {
  return static_cast<Type>(node.word({type_names.begin(), type_names.end()}));
}

int read_size(const Object& object, Type type) {
  return type == Type::string ? read_whole(object.required("length"), 1, 65535) : size_of(type);
}

Block read_block(const Object& object, Type type, int base) {
  const auto table =
      static_cast<Table>(object.required("area").word({"coil", "discrete", "holding", "input"}));
  if (holds_bits(table) && type != Type::boolean)
    object.required("type").fail(R"(a coil or a discrete input can only be "bool")");
  const int size = read_size(object, type);
  const int first = read_whole(object.required("address"), base, 65536 - size + base) - base;
  return {table, static_cast<std::uint16_t>(first), static_cast<std::uint16_t>(size)};
}

BitField read_field(const Object& object, int width) {
  const int lowest = read_whole(object.required("bit"), 0, width - 1);
  const auto bits = object["bits"];
  return {lowest, bits ? read_whole(*bits, 1, width - lowest) : 1};
}

/// MAP 4.3 and 6.
Coding read_coding(const Object& object, Type type, Table table, Order order) {
  Coding coding{type, read_order(object, order)};
  if (type == Type::boolean) coding.order = {};
  if (type != Type::uint16) object.forbid({"bits"}, R"(only a "uint16" can be a bit field)");
  if (object["bits"] || (type == Type::boolean && !holds_bits(table)))
    coding.field = read_field(object, 16);
  return coding;
}

std::shared_ptr<const Labels> read_enum(const Node& node, const FileKeys& file) {
  if (!node.is_text()) return read_labels(node);
  const auto found = file.enums.find(read_name(node));
  if (found == file.enums.end()) node.fail(R"("enums" has no table of this name)");
  return found->second;
}

std::shared_ptr<const Labels> reserved_for(Type type, const FileKeys& file) {
  const auto found = file.reserved.find(type);
  return found == file.reserved.end() ? nullptr : found->second;
}

void read_access(const Object& object, Register& one) {
  if (auto n = object["access"]) {
    const std::size_t access = n->word({"R", "W", "RW"});
    one.is_readable = access != 1;
    one.is_writable = access != 0;
    const Table table = one.block.table;
    if (one.is_writable && table != Table::coils && table != Table::holding_registers)
      n->fail("an input cannot be written");
  }
  if (one.coding.type == Type::boolean) return;  // MAP 4.5
  if (auto n = object["write_min"]) one.write_min = n->number(-max_number, max_number);
  if (auto n = object["write_max"])
    one.write_max = n->number(one.write_min.value_or(-max_number), max_number);
}

std::string obstacle_of(const Object& object, const Register& one, const Map& map) {
  for (const char* key : {"firmware_min", "firmware_max"}) {
    if (!object[key]) continue;
    return fmt::format(
        "{} is not supported on a register; remove the registers that your firmware lacks, and "
        "that key from the others",
        key);
  }
  const int limit = map.longest_read(one.block.table);
  if (!one.is_readable || one.block.count <= limit) return "";
  return fmt::format("it has {} registers, and a read may have {} (max_read_registers)",
                     one.block.count, limit);
}

/// MAP 4.10.
Register read_part(const Object& object, const Register& whole, const FileKeys& file) {
  Register part = whole;
  part.name = fmt::format("{}: {}", whole.name, read_name(object.required("name")));
  part.is_part = true;
  part.unit.clear();
  part.scale = 1;
  part.offset = 0;
  part.labels = nullptr;
  if (whole.coding.type != Type::string) {
    object.forbid({"offset", "length", "type"}, "a bit field has none");
    part.coding.field = read_field(object, 16 * whole.block.count);
    if (auto n = object["enum"]) part.labels = read_enum(*n, file);
    return part;
  }
  if (auto n = object["type"]) {
    part.coding.type = read_type(*n);
    if (part.coding.type == Type::boolean) n->fail("a part of a string cannot be that");
  }
  const int size = read_size(object, part.coding.type);
  if (size > whole.block.count) object.fail("it is longer than its register");
  const int offset = read_whole(object.required("offset"), 0, whole.block.count - size);
  part.place = {whole.block.table, static_cast<std::uint16_t>(whole.block.first + offset),
                static_cast<std::uint16_t>(size)};
  part.reserved = reserved_for(part.coding.type, file);
  return part;
}

bool share_bits(const Register& a, const Register& b) {
  if (!a.coding.field || !b.coding.field) return overlap(a.place, b.place);
  const BitField one = *a.coding.field;
  const BitField other = *b.coding.field;
  return one.lowest < other.lowest + other.bits && other.lowest < one.lowest + one.bits;
}

void read_parts(const Node& node, const Register& whole, const FileKeys& file, Map& map) {
  if (whole.coding.type != Type::string && (!is_unsigned(whole.coding.type) || whole.coding.field))
    node.fail("only a string or a whole unsigned integer can have parts");
  std::vector<Register> parts;
  for (const Node& entry : node.list(1, max_parts)) {
    Register part = read_part(Object(entry), whole, file);
    if (std::ranges::any_of(parts, [&](const Register& other) { return share_bits(part, other); }))
      entry.fail("it overlaps an earlier part");
    parts.push_back(std::move(part));
  }
  map.registers.insert(map.registers.end(), parts.begin(), parts.end());
}

}  // namespace

Entry read_entry(const Object& object, const FileKeys& file, Map& map) {
  const std::string name = read_name(object.required("name"));
  const Type type = read_type(object.required("type"));
  const Block block = read_block(object, type, file.address_base);
  Register& one = map.registers.emplace_back(Register{
      .name = name,
      .listed_as = name,
      .block = block,
      .coding = read_coding(object, type, block.table, file.order),
      .reserved = reserved_for(type, file),
  });
  if (auto n = object["group"]) one.group = n->any_text(max_text_bytes);
  if (auto n = object["unit"]) one.unit = n->any_text(max_text_bytes);
  if (auto n = object["scale"]) one.scale = n->number(-max_number, max_number);
  if (auto n = object["offset"]) one.offset = n->number(-max_number, max_number);
  if (auto n = object["enum"]) one.labels = read_enum(*n, file);
  read_access(object, one);
  one.obstacle = obstacle_of(object, one, map);
  if (auto n = object["parts"]) read_parts(*n, one, file, map);

  Entry entry{&one, object["scale_factor"]};
  if (auto n = object["read_alone"]) entry.is_read_alone = n->boolean();
  if (auto n = object["read_group"]) entry.read_group = read_name(*n);
  return entry;
}

int read_whole(const Node& node, int lowest, int highest) {
  if (!node.is_text()) return node.integer(lowest, highest);
  const auto whole = parse_whole(node.any_text(max_text_bytes));
  if (!whole || to_double(*whole) < lowest || to_double(*whole) > highest)
    node.fail(fmt::format("expected a whole number from {} to {}", lowest, highest));
  return static_cast<int>(to_double(*whole));
}

std::string read_name(const Node& node) {
  std::string name = node.any_text(max_text_bytes);
  if (name.empty()) node.fail("expected a text that is not empty");
  return name;
}

Order read_order(const Object& object, Order order) {
  if (auto n = object["byte_order"]) order.low_byte_first = n->word({"big", "little"}) == 1;
  if (auto n = object["word_order"]) order.low_word_first = n->word({"big", "little"}) == 1;
  return order;
}

std::shared_ptr<const Labels> read_labels(const Node& node) {
  auto labels = std::make_shared<Labels>();
  for (const auto& [key, label] : node.members()) {
    const auto raw = parse_whole(key);
    if (!raw) label.fail("its key must be a whole number, in decimal or hex");
    if (!labels->emplace(*raw, read_name(label)).second)
      label.fail("another key stands for the same number");
  }
  if (labels->empty()) node.fail("expected at least one entry");
  return labels;
}

}  // namespace rtugate::values
