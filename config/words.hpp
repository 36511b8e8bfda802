#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

// Helps with what people type.
namespace rtugate {

std::string lower_case(std::string_view text);
std::string_view trimmed(std::string_view text);

/// A decimal number and nothing else.
std::optional<int> parse_integer(std::string_view text, int lowest, int highest);

/// For quoting in a message: cut to length between characters, with control characters escaped.
std::string shortened(std::string_view text, std::size_t max_bytes = 60);

/// `; did you mean "x"?` if one of the words is close to what was typed, then the list of them all
/// unless that is long.
std::string alternatives(std::string_view typed, const std::vector<std::string_view>& words);

}  // namespace rtugate
