#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "gateway/values/map.hpp"

// From a register's words to what they mean, and back.
namespace rtugate::values {

struct Value {
  /// Nothing for a string.
  std::optional<Number> number;
  /// A string, or the number's label if it has one.
  std::optional<std::string> text;
};

/// `words` are those of its `place`. A problem says why they are no value.
Expected<Value> value_of(const Register& one, const Words& words, int exponent = 0);

/// What the words of a scale factor give for the above and for the next.
Expected<int> exponent_of(const Register& factor, const Words& words);

/// For a number, a label or a string, as typed. A bit field needs its register's `present` words.
Expected<Words> words_for(const Register& one, std::string_view typed, int exponent = 0,
                          const Words& present = {});

}  // namespace rtugate::values
