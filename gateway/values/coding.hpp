#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/expected.hpp"
#include "gateway/values/number.hpp"

// How a raw value lies in registers.
namespace rtugate::values {

/// Registers in the order of their addresses. A coil or a discrete input is 0 or 1.
using Words = std::vector<std::uint16_t>;

enum class Type { boolean, int16, uint16, int32, uint32, float32, int64, uint64, float64, string };

inline constexpr std::array<std::string_view, 10> type_names{
    "bool",    "int16", "uint16", "int32",   "uint32",
    "float32", "int64", "uint64", "float64", "string"};

constexpr std::string_view to_string(Type type) {
  return type_names[static_cast<std::size_t>(type)];
}

constexpr bool is_signed(Type type) { return to_string(type).starts_with("int"); }
constexpr bool is_unsigned(Type type) { return to_string(type).starts_with("uint"); }
constexpr bool is_integer(Type type) { return is_signed(type) || is_unsigned(type); }
constexpr bool is_float(Type type) { return to_string(type).starts_with("float"); }

/// In registers. A string has any number of them.
constexpr std::uint16_t size_of(Type type) {
  if (to_string(type).ends_with("64")) return 4;
  return to_string(type).ends_with("32") ? 2 : 1;
}

struct Order {
  bool low_byte_first = false;
  bool low_word_first = false;
};

/// Named by where the bytes of a 32-bit value come; A is its highest.
inline constexpr std::array<std::pair<std::string_view, Order>, 4> orders{{{"ABCD", {false, false}},
                                                                           {"CDAB", {false, true}},
                                                                           {"BADC", {true, false}},
                                                                           {"DCBA", {true, true}}}};

struct BitField {
  int lowest;
  int bits;
};

struct Coding {
  Type type = Type::uint16;
  Order order;
  /// For an unsigned type or a `boolean` only.
  std::optional<BitField> field;
};

/// For any type but `string`, from as many words as it takes.
Number decode_number(const Coding& coding, const Words& words);
/// Without the zeros and spaces at its end. A byte that is no printable ASCII is spelt as \xNN.
std::string decode_text(Order order, const Words& words);

/// Puts the number into `present`, whose other bits a field keeps. A problem says what would fit.
Expected<Words> encode_number(const Coding& coding, const Number& raw, const Words& present = {});
Expected<Words> encode_text(Order order, std::string_view text, std::size_t registers);

}  // namespace rtugate::values
