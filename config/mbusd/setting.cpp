#include "config/mbusd/setting.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cstdlib>

#include "config/json_document.hpp"
#include "config/words.hpp"

namespace rtugate::mbusd {

Setting Setting::with(std::string_view other) const {
  return {source, place, std::string(other), remarks};
}

void Setting::fail(std::string_view complaint) const {
  throw BadConfiguration(fmt::format("{}: {}: {}", source, place, complaint));
}

void Setting::remark(std::string_view text) const {
  remarks.push_back(fmt::format("{}: {}: {}", source, place, text));
}

/// mbusd uses strtoul with base 0, and mostly ignores what follows the number.
int Setting::number(int lowest, int highest) const {
  char* end = nullptr;
  const long long number = std::strtoll(value.c_str(), &end, 0);
  if (end == value.c_str() || number < lowest || number > highest) {
    fail(fmt::format("expected a number from {} to {}", lowest, highest));
  }
  if (value != std::to_string(number)) remark(fmt::format("mbusd reads this as {}", number));
  return static_cast<int>(number);
}

int Setting::whole_number(int lowest, int highest) const {
  char* end = nullptr;
  std::strtoll(value.c_str(), &end, 0);
  if (*end != '\0') fail("expected a number and nothing else");
  return number(lowest, highest);
}

bool Setting::yes_or_no() const {
  const std::string meant = lower_case(value);
  if (is_bare && (meant == "y" || meant == "yes")) return true;
  if (meant != "n" && meant != "no") remark(R"(mbusd reads all but "y" and "yes" alone as no)");
  return false;
}

std::string Setting::text() const {
  const auto is_plain = [](unsigned char byte) { return std::isprint(byte) != 0; };
  if (!std::ranges::all_of(value, is_plain)) fail("expected printable ASCII characters only");
  return value;
}

std::size_t Setting::word(const std::vector<std::string_view>& words) const {
  const auto found = std::ranges::find(words, lower_case(value));
  if (found == words.end()) fail("unknown value" + alternatives(value, words));
  return static_cast<std::size_t>(found - words.begin());
}

}  // namespace rtugate::mbusd
