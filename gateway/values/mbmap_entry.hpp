#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "config/json_document.hpp"
#include "gateway/values/map.hpp"

// Reads one entry of a map's "registers".
namespace rtugate::values {

/// What the top of the file says for all its entries.
struct FileKeys {
  Order order;
  int address_base = 0;
  std::map<std::string, std::shared_ptr<const Labels>, std::less<>> enums;
  std::map<Type, std::shared_ptr<const Labels>> reserved;
};

/// An entry's register, and the keys that can only be judged beside the other entries.
struct Entry {
  Register* whole;
  std::optional<Node> scale_factor;
  bool is_read_alone = false;
  std::string read_group;
};

/// Adds its register to the map, and then its parts.
Entry read_entry(const Object& object, const FileKeys& file, Map& map);

/// A number, or decimal or hex digits in quotes (MAP 2.1).
int read_whole(const Node& node, int lowest, int highest);
std::string read_name(const Node& node);
/// Each of its two keys replaces its half of `order`.
Order read_order(const Object& object, Order order);
/// MAP 2.2.
std::shared_ptr<const Labels> read_labels(const Node& node);

}  // namespace rtugate::values
