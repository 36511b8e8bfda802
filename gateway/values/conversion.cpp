#include "gateway/values/conversion.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "config/words.hpp"

namespace rtugate::values {
namespace {

/// SunSpec allows 10. Far beyond that lie only "not implemented" and the like, which a map may have
/// failed to reserve, and which would make any value 0.
constexpr int max_exponent = 20;

std::optional<std::string> label_in(const std::shared_ptr<const Labels>& labels,
                                    const Number& raw) {
  const auto* whole = std::get_if<Integer>(&raw);
  if (!labels || whole == nullptr || !labels->contains(*whole)) return std::nullopt;
  return labels->at(*whole);
}

/// Their sum without the noise of binary fractions, so that 2301 times 0.1 gives 230.1.
double decimal_sum(double a, double b) {
  const double steps =
      std::pow(10, 14 - std::floor(std::log10(std::max(std::abs(a), std::abs(b)))));
  // Up to 1e22, a power of ten is exact.
  return (steps > 1 && steps <= 1e22 ? std::round((a + b) * steps) / steps : a + b) + 0.0;
}

Number scaled(const Register& one, const Number& raw, int exponent) {
  if (!one.is_scaled()) return raw;
  return decimal_sum(to_double(raw) * std::pow(10, exponent) * one.scale, one.offset);
}

std::vector<std::string_view> labels_of(const Register& one) {
  std::vector<std::string_view> labels;
  for (const auto& [raw, label] : *one.labels) labels.push_back(label);
  return labels;
}

/// The raw value that has this label, if one has.
Expected<std::optional<Integer>> raw_of_label(const Register& one, std::string_view typed) {
  if (!one.labels || is_float(one.coding.type)) return std::optional<Integer>();
  std::vector<Integer> meanings;
  for (const auto& [raw, label] : *one.labels) {
    if (lower_case(label) == lower_case(typed)) meanings.push_back(raw);
  }
  const auto number = parse_whole(typed);
  const bool is_listed = number && one.labels->contains(*number);
  if (meanings.empty()) {
    // Such as a baud rate that the device lacks.
    const bool has_numbers = std::ranges::any_of(
        *one.labels, [](const auto& entry) { return parse_whole(entry.second).has_value(); });
    if (has_numbers && !is_listed)
      return Problem{"it is no label" + alternatives(typed, labels_of(one))};
    return std::optional<Integer>();
  }
  if (is_listed && *number != meanings[0]) meanings.push_back(*number);
  if (meanings.size() == 1) return std::optional(meanings[0]);
  return Problem{fmt::format("it may mean {} or {}; give the number in hex, as in 0x1",
                             to_string(meanings[0]), to_string(meanings[1]))};
}

Problem expected_a_number(const Register& one, std::string_view typed) {
  if (!one.labels) return {"expected a number, such as 21.5 or 0x1F"};
  return {"it is neither a number nor a label" + alternatives(typed, labels_of(one))};
}

}  // namespace

Expected<Value> value_of(const Register& one, const Words& words, int exponent) {
  if (one.coding.type == Type::string) return Value{.text = decode_text(one.coding.order, words)};
  const Number raw = decode_number(one.coding, words);
  const auto label = label_in(one.labels, raw);
  // A label goes before a reservation (MAP 4.2). A part of a word falls with that word.
  const auto reserved = label_in(
      one.reserved, one.is_part ? decode_number({one.coding.type, one.coding.order}, words) : raw);
  if (reserved && (one.is_part || !label)) return Problem{"reserved: " + *reserved};
  const Number number = scaled(one, raw, exponent);
  if (!std::isfinite(to_double(number))) return Problem{"not a number"};
  return Value{number, label};
}

Expected<int> exponent_of(const Register& factor, const Words& words) {
  const Number raw = decode_number(factor.coding, words);
  if (const auto reserved = label_in(factor.reserved, raw))
    return Problem{"reserved: " + *reserved};
  if (std::abs(to_double(raw)) > max_exponent)
    return Problem{fmt::format("{} is no likely power of ten", to_string(raw))};
  return static_cast<int>(to_double(raw));
}

Expected<Words> words_for(const Register& one, std::string_view typed, int exponent,
                          const Words& present) {
  if (one.coding.type == Type::string) return encode_text(one.coding.order, typed, one.place.count);
  const auto labelled = raw_of_label(one, typed);
  if (!labelled) return labelled.problem();
  const auto asked = *labelled ? scaled(one, **labelled, exponent) : parse_number(typed);
  if (!asked) return expected_a_number(one, typed);
  if (one.write_min && to_double(*asked) < *one.write_min)
    return Problem{fmt::format("it is under the map's write_min of {}", *one.write_min)};
  if (one.write_max && to_double(*asked) > *one.write_max)
    return Problem{fmt::format("it is over the map's write_max of {}", *one.write_max)};
  if (*labelled) return encode_number(one.coding, **labelled, present);
  if (!one.is_scaled()) return encode_number(one.coding, *asked, present);

  double raw = (to_double(*asked) - one.offset) / one.scale / std::pow(10, exponent);
  if (!is_float(one.coding.type)) raw = std::round(raw);
  auto words = encode_number(one.coding, raw, present);
  if (words) return words;
  return Problem{fmt::format("its raw value is {}, but {}", raw, words.problem().message)};
}

}  // namespace rtugate::values
