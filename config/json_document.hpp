#pragma once

#include <functional>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

// Reads JSON so that every complaint names its place, the bad value and what would be right.
namespace rtugate {

/// Thrown by everything here. It does not leave the loader.
class BadConfiguration : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A value and its place, such as `lines[0].format`.
class Node {
 public:
  Node(const nlohmann::json& value, std::string place) : value_(&value), place_(std::move(place)) {}

  const std::string& place() const { return place_; }
  /// "<place>: <value>: <complaint>".
  [[noreturn]] void fail(std::string_view complaint) const;

  bool is_boolean() const;
  bool is_number() const;
  bool is_text() const;
  /// In either case.
  bool is_word(std::string_view word) const;

  bool boolean() const;
  double number(double lowest, double highest) const;
  int integer(int lowest, int highest) const;
  /// Not empty, and without control characters.
  std::string text(std::size_t max_bytes) const;
  std::string any_text(std::size_t max_bytes) const;
  /// The index of the word, which may be in either case.
  std::size_t word(const std::vector<std::string_view>& words) const;
  std::vector<Node> list(std::size_t min_size, std::size_t max_size) const;
  /// A list's entries, or else the value itself.
  std::vector<Node> one_or_more(std::size_t max_size) const;
  /// An object's keys with their values.
  std::vector<std::pair<std::string, Node>> members() const;

 private:
  friend class Object;
  const nlohmann::json* value_;
  std::string place_;
};

class Object {
 public:
  explicit Object(Node node);
  /// One that has no keys but these.
  Object(Node node, const std::vector<std::string_view>& keys);

  std::optional<Node> operator[](std::string_view key) const;
  Node required(std::string_view key) const;
  /// Fails if one of the keys is there.
  void forbid(const std::vector<std::string_view>& keys, std::string_view reason) const;
  [[noreturn]] void fail(std::string_view complaint) const;

 private:
  Node node_;
};

/// Parses JSON with comments, and shows its root to `reader`.
void read_json(std::string_view text, const std::function<void(const Node&)>& reader);

}  // namespace rtugate
