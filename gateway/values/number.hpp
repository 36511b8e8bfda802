#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <variant>

namespace rtugate::values {

/// Any value of a 64-bit register, with or without a sign. Zero is not negative.
struct Integer {
  std::uint64_t magnitude = 0;
  bool is_negative = false;

  /// Orders keys, and not by size.
  auto operator<=>(const Integer&) const = default;
};

/// An integer stays exact for as long as nothing scales it.
using Number = std::variant<Integer, double>;

double to_double(const Number& number);
/// Nothing for a fraction, or one that is too large.
std::optional<Integer> to_integer(const Number& number);
/// With as few digits as tell it from its neighbours.
std::string to_string(const Number& number);

/// Decimal or hex, as in "-5" and "0x1F".
std::optional<Integer> parse_whole(std::string_view text);
/// The same, or a finite number such as "21.5" and "1e3".
std::optional<Number> parse_number(std::string_view text);

}  // namespace rtugate::values
