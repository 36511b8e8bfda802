#include "config/words.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <numeric>
#include <utility>

#include "common/base/log.hpp"

namespace rtugate {
namespace {

constexpr std::size_t max_listed = 50;

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t at = 1; at < row.size(); ++at) {
      const std::size_t replaced = diagonal + (letter == b[at - 1] ? 0 : 1);
      diagonal = std::exchange(row[at], std::min({replaced, row[at] + 1, row[at - 1] + 1}));
    }
  }
  return row.back();
}

}  // namespace

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& letter : result) {
    letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  }
  return result;
}

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view blanks = " \t\v\f";
  text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
  return text.substr(0, text.find_last_not_of(blanks) + 1);
}

std::optional<int> parse_integer(std::string_view text, int lowest, int highest) {
  int value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size()) return std::nullopt;
  if (value < lowest || value > highest) return std::nullopt;
  return value;
}

std::string shortened(std::string_view text, std::size_t max_bytes) {
  if (text.size() <= max_bytes) return log::printable(text);
  while (max_bytes > 0 && (text[max_bytes] & 0xC0) == 0x80) --max_bytes;
  return log::printable(text.substr(0, max_bytes)) + "...";
}

std::string alternatives(std::string_view typed, const std::vector<std::string_view>& words) {
  const std::string wanted = lower_case(typed.substr(0, 64));
  std::string suggestion = ";";
  std::size_t best = std::string::npos;
  for (const std::string_view spelt : words) {
    const std::string word = lower_case(spelt);
    std::size_t distance = edit_distance(wanted, word);
    // Jumbled letters are one slip, and so is a missing end.
    if (std::ranges::is_permutation(wanted, word) ||
        (wanted.size() >= 3 && word.starts_with(wanted))) {
      distance = std::min<std::size_t>(distance, 1);
    }
    const bool one_holds_the_other =
        wanted.size() >= 3 &&
        (wanted.find(word) != std::string::npos || word.find(wanted) != std::string::npos);
    if (distance >= best || (distance > (word.size() + 2) / 3 && !one_holds_the_other)) continue;
    best = distance;
    suggestion = fmt::format("; did you mean \"{}\"?", spelt);
  }
  if (words.empty()) return "; there are none";
  if (words.size() > max_listed) return suggestion == ";" ? "" : suggestion;
  return fmt::format("{} {}xpected one of: {}", suggestion, suggestion == ";" ? 'e' : 'E',
                     fmt::join(words, ", "));
}

}  // namespace rtugate
