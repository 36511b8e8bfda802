#include "gateway/values/coding.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdlib>
#include <limits>

namespace rtugate::values {
namespace {

/// From the wire's order to the highest byte first, and back.
Words reordered(Words words, Order order) {
  if (order.low_word_first) std::ranges::reverse(words);
  for (std::uint16_t& word : words) word = std::rotl(word, order.low_byte_first ? 8 : 0);
  return words;
}

std::uint64_t pattern_of(const Words& words, Order order) {
  std::uint64_t pattern = 0;
  for (const std::uint16_t word : reordered(words, order)) pattern = pattern << 16 | word;
  return pattern;
}

constexpr std::uint64_t ones(int bits) { return ~std::uint64_t{} >> (64 - bits); }

BitField field_of(const Coding& coding) {
  return coding.field.value_or(
      BitField{0, coding.type == Type::boolean ? 1 : 16 * size_of(coding.type)});
}

/// 230.1 stays that, and does not become 230.100006103515625.
double widened(float value) { return std::strtod(fmt::format("{}", value).c_str(), nullptr); }

bool is_printable(char letter) { return letter >= ' ' && letter <= '~'; }

Expected<std::uint64_t> bits_for(const Coding& coding, const Number& raw) {
  const double value = to_double(raw);
  if (coding.type == Type::float64 && std::isfinite(value))
    return std::bit_cast<std::uint64_t>(value);
  // What is shown of the largest float is a little more than it.
  if (coding.type == Type::float32 && std::abs(value) <= widened(std::numeric_limits<float>::max()))
    return std::uint64_t{std::bit_cast<std::uint32_t>(static_cast<float>(value))};
  if (is_float(coding.type))
    return Problem{fmt::format("it is too large for a {}", to_string(coding.type))};

  const std::uint64_t all = ones(field_of(coding).bits);
  const Integer highest{is_signed(coding.type) ? all / 2 : all};
  const Integer lowest = is_signed(coding.type) ? Integer{all / 2 + 1, true} : Integer{};
  const auto whole = to_integer(raw);
  if (whole && whole->magnitude <= (whole->is_negative ? lowest : highest).magnitude)
    return (whole->is_negative ? 0 - whole->magnitude : whole->magnitude) & all;
  return Problem{fmt::format("{} takes a whole number from {} to {}",
                             coding.field ? "the bit field" : to_string(coding.type),
                             to_string(lowest), to_string(highest))};
}

}  // namespace

Number decode_number(const Coding& coding, const Words& words) {
  const auto [lowest, count] = field_of(coding);
  const std::uint64_t bits = pattern_of(words, coding.order) >> lowest & ones(count);
  if (coding.type == Type::float64) return std::bit_cast<double>(bits);
  if (coding.type == Type::float32)
    return widened(std::bit_cast<float>(static_cast<std::uint32_t>(bits)));
  const bool is_negative = is_signed(coding.type) && bits >> (count - 1) != 0;
  return Integer{is_negative ? (0 - bits) & ones(count) : bits, is_negative};
}

std::string decode_text(Order order, const Words& words) {
  std::string bytes;
  for (const std::uint16_t word : reordered(words, {order.low_byte_first}))
    bytes += {static_cast<char>(word >> 8), static_cast<char>(word)};
  bytes.resize(bytes.find_last_not_of(std::string_view("\0 ", 2)) + 1);
  std::string text;
  for (const char letter : bytes) {
    text += is_printable(letter) ? std::string{letter}
                                 : fmt::format("\\x{:02X}", static_cast<std::uint8_t>(letter));
  }
  return text;
}

Expected<Words> encode_number(const Coding& coding, const Number& raw, const Words& present) {
  const auto bits = bits_for(coding, raw);
  if (!bits) return bits.problem();
  const auto [lowest, count] = field_of(coding);
  const std::uint64_t pattern =
      (pattern_of(present, coding.order) & ~(ones(count) << lowest)) | *bits << lowest;
  Words words;
  for (int shift = 16 * (size_of(coding.type) - 1); shift >= 0; shift -= 16)
    words.push_back(static_cast<std::uint16_t>(pattern >> shift));
  return reordered(words, coding.order);
}

Expected<Words> encode_text(Order order, std::string_view text, std::size_t registers) {
  if (text.size() > 2 * registers || !std::ranges::all_of(text, is_printable))
    return Problem{fmt::format("the string takes up to {} characters of ASCII", 2 * registers)};
  Words words(registers);
  for (std::size_t at = 0; at < text.size(); ++at)
    words[at / 2] |= static_cast<std::uint16_t>(text[at] << (at % 2 == 0 ? 8 : 0));
  return reordered(words, {order.low_byte_first});
}

}  // namespace rtugate::values
