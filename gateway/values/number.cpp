#include "gateway/values/number.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cmath>
#include <cstdlib>

namespace rtugate::values {

double to_double(const Number& number) {
  const auto* whole = std::get_if<Integer>(&number);
  if (whole == nullptr) return std::get<double>(number);
  return static_cast<double>(whole->magnitude) * (whole->is_negative ? -1 : 1);
}

std::optional<Integer> to_integer(const Number& number) {
  if (const auto* whole = std::get_if<Integer>(&number)) return *whole;
  const double value = std::get<double>(number);
  if (value != std::round(value) || std::abs(value) >= 0x1p64) return std::nullopt;
  return Integer{static_cast<std::uint64_t>(std::abs(value)), value < 0};
}

std::string to_string(const Number& number) {
  const auto* whole = std::get_if<Integer>(&number);
  if (whole == nullptr) return fmt::format("{}", std::get<double>(number));
  return fmt::format("{}{}", whole->is_negative ? "-" : "", whole->magnitude);
}

std::optional<Integer> parse_whole(std::string_view text) {
  const bool has_minus = text.starts_with('-');
  if (has_minus || text.starts_with('+')) text.remove_prefix(1);
  const bool is_hex = text.starts_with("0x") || text.starts_with("0X");
  if (is_hex) text.remove_prefix(2);
  std::uint64_t magnitude = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), magnitude, is_hex ? 16 : 10);
  if (error != std::errc{} || end != text.end()) return std::nullopt;
  return Integer{magnitude, has_minus && magnitude > 0};
}

std::optional<Number> parse_number(std::string_view text) {
  if (const auto whole = parse_whole(text)) return *whole;
  if (text.empty() || text.find_first_not_of("0123456789+-.eE") != std::string_view::npos)
    return std::nullopt;
  const std::string digits(text);
  char* end = nullptr;
  const double value = std::strtod(digits.c_str(), &end);
  if (*end != 0 || !std::isfinite(value)) return std::nullopt;
  return value;
}

}  // namespace rtugate::values
