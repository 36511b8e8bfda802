#include "config/json_document.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <set>

#include "config/words.hpp"

namespace rtugate {
namespace {

using nlohmann::json;

constexpr std::size_t max_depth = 16;

std::string member_place(std::string_view parent, std::string_view key) {
  return fmt::format("{}{}{}", parent, parent.empty() ? "" : ".", shortened(key));
}

[[noreturn]] void fail_at(std::string_view place, std::string_view complaint) {
  throw BadConfiguration(fmt::format("{}: {}", place.empty() ? "top level" : place, complaint));
}

/// Finds what the parser lets pass or reports badly: repeated keys, deep nesting, and syntax.
class Checker : public nlohmann::json_sax<json> {
 public:
  explicit Checker(std::string_view text) : text_(text) {}

  bool null() override { return value(); }
  bool boolean(bool /*value*/) override { return value(); }
  bool number_integer(number_integer_t /*value*/) override { return value(); }
  bool number_unsigned(number_unsigned_t /*value*/) override { return value(); }
  bool number_float(number_float_t /*value*/, const string_t& /*text*/) override { return value(); }
  bool string(string_t& /*value*/) override { return value(); }
  bool binary(binary_t& /*value*/) override { return value(); }
  bool start_object(std::size_t /*size*/) override { return open(false); }
  bool start_array(std::size_t /*size*/) override { return open(true); }
  bool end_object() override { return close(); }
  bool end_array() override { return close(); }

  bool key(string_t& key) override {
    levels_.back().key = key;
    if (levels_.back().keys.insert(key).second) return true;
    fail_at(place(), "the key is repeated; keep one of them");
  }

  bool parse_error(std::size_t position, const std::string& /*token*/,
                   const json::exception& error) override {
    const std::string_view before = text_.substr(0, std::max<std::size_t>(position, 1) - 1);
    std::string_view detail = error.what();
    const std::size_t dash = detail.find(" - ");
    detail.remove_prefix(dash != std::string_view::npos ? dash + 3 : detail.find("] ") + 2);
    const std::size_t last = before.find_last_not_of(" \t\n");
    std::string_view hint;
    if (last != std::string_view::npos && before[last] == ',' &&
        (detail.starts_with("unexpected '}'") || detail.starts_with("unexpected ']'"))) {
      hint = "; remove the comma before it";
    } else if (detail.find("UTF-8") != std::string_view::npos) {
      hint = "; save the file as UTF-8";
    } else if (detail.starts_with("invalid literal")) {
      hint = R"(; text goes in plain "double quotes", and a comment starts with //)";
    }
    fail_at(fmt::format("line {}, column {}", std::ranges::count(before, '\n') + 1,
                        before.size() - (before.rfind('\n') + 1) + 1),
            fmt::format("{}{}", shortened(detail, 160), hint));
  }

 private:
  struct Level {
    bool is_list;
    std::size_t entries = 0;
    std::string key;
    std::set<std::string> keys;
  };

  bool value() {
    if (!levels_.empty()) ++levels_.back().entries;
    return true;
  }
  bool open(bool is_list) {
    value();
    if (levels_.size() == max_depth) {
      fail_at(place(), fmt::format("nested too deeply; the limit is {} levels", max_depth));
    }
    levels_.push_back({is_list});
    return true;
  }
  bool close() {
    levels_.pop_back();
    return true;
  }
  std::string place() const {
    std::string place;
    for (const Level& level : levels_) {
      place = level.is_list ? fmt::format("{}[{}]", place, level.entries - 1)
                            : member_place(place, level.key);
    }
    return place;
  }

  std::string_view text_;
  std::vector<Level> levels_;
};

}  // namespace

void Node::fail(std::string_view complaint) const {
  fail_at(place_, fmt::format("{}: {}", shortened(value_->dump()), complaint));
}

bool Node::is_boolean() const { return value_->is_boolean(); }
bool Node::is_number() const { return value_->is_number(); }
bool Node::is_text() const { return value_->is_string(); }

bool Node::is_word(std::string_view word) const {
  return is_text() && lower_case(value_->get<std::string>()) == word;
}

bool Node::boolean() const {
  if (!is_boolean()) fail("expected true or false, without quotes");
  return value_->get<bool>();
}

double Node::number(double lowest, double highest) const {
  if (!is_number() || value_->get<double>() < lowest || value_->get<double>() > highest) {
    fail(fmt::format("expected a number from {} to {}{}", lowest, highest,
                     is_text() ? ", without quotes" : ""));
  }
  return value_->get<double>();
}

int Node::integer(int lowest, int highest) const {
  const double value = number(lowest, highest);
  if (value != std::floor(value)) fail("expected a whole number");
  return static_cast<int>(value);
}

std::string Node::any_text(std::size_t max_bytes) const {
  if (!is_text()) fail("expected a text in quotes");
  auto text = value_->get<std::string>();
  if (text.size() > max_bytes) fail(fmt::format("expected a text of up to {} bytes", max_bytes));
  return text;
}

std::string Node::text(std::size_t max_bytes) const {
  std::string text = any_text(std::string::npos);
  if (text.empty() || text.size() > max_bytes) {
    fail(fmt::format("expected a text of 1 to {} bytes", max_bytes));
  }
  if (std::ranges::any_of(text, [](unsigned char byte) { return byte < 0x20 || byte == 0x7F; })) {
    fail("expected a text without control characters");
  }
  return text;
}

std::size_t Node::word(const std::vector<std::string_view>& words) const {
  const std::string typed = is_text() ? lower_case(value_->get<std::string>()) : "";
  const auto found = std::ranges::find(words, typed, lower_case);
  if (found == words.end()) fail("unknown value" + alternatives(typed, words));
  return static_cast<std::size_t>(found - words.begin());
}

std::vector<Node> Node::list(std::size_t min_size, std::size_t max_size) const {
  if (!value_->is_array() || value_->size() < min_size || value_->size() > max_size) {
    fail(fmt::format("expected a list [...] of {} to {} entries", min_size, max_size));
  }
  std::vector<Node> entries;
  for (const json& entry : *value_) {
    entries.emplace_back(entry, fmt::format("{}[{}]", place_, entries.size()));
  }
  return entries;
}

std::vector<Node> Node::one_or_more(std::size_t max_size) const {
  return value_->is_array() ? list(1, max_size) : std::vector{*this};
}

std::vector<std::pair<std::string, Node>> Node::members() const {
  const Object object(*this);
  std::vector<std::pair<std::string, Node>> all;
  for (const auto& [key, value] : value_->get_ref<const json::object_t&>())
    all.emplace_back(key, Node(value, member_place(place_, key)));
  return all;
}

Object::Object(Node node) : node_(std::move(node)) {
  if (!node_.value_->is_object()) node_.fail("expected an object {...}");
}

Object::Object(Node node, const std::vector<std::string_view>& keys) : Object(std::move(node)) {
  for (const auto& [key, value] : node_.members()) {
    if (std::ranges::find(keys, key) == keys.end())
      fail_at(value.place(), "unknown key" + alternatives(key, keys));
  }
}

std::optional<Node> Object::operator[](std::string_view key) const {
  const auto found = node_.value_->find(key);
  if (found == node_.value_->end()) return std::nullopt;
  return Node(*found, member_place(node_.place(), key));
}

Node Object::required(std::string_view key) const {
  if (auto node = (*this)[key]) return *node;
  fail(fmt::format("the key \"{}\" is missing", key));
}

void Object::forbid(const std::vector<std::string_view>& keys, std::string_view reason) const {
  for (const std::string_view key : keys) {
    if (const auto node = (*this)[key]) node->fail(fmt::format("{}; remove it", reason));
  }
}

void Object::fail(std::string_view complaint) const { fail_at(node_.place(), complaint); }

void read_json(std::string_view text, const std::function<void(const Node&)>& reader) {
  constexpr bool allow_comments = true;
  Checker checker(text);
  json::sax_parse(text, &checker, json::input_format_t::json, true, allow_comments);
  const json root = json::parse(text, nullptr, true, allow_comments);
  reader(Node(root, ""));
}

}  // namespace rtugate
