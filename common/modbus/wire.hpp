#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "common/base/time.hpp"

namespace rtugate {

enum class Parity : char { none = 'N', even = 'E', odd = 'O' };

struct CharacterFormat {
  int data_bits = 8;
  Parity parity = Parity::even;
  int stop_bits = 1;

  bool operator==(const CharacterFormat&) const = default;
};

/// Takes "8E1" in either case: 7 or 8 data bits, N, E or O, and 1 or 2 stop bits.
std::optional<CharacterFormat> parse_format(std::string_view text);
std::string to_string(CharacterFormat format);

/// How characters travel on a line, and so how long they take.
struct Wire {
  int baud = 19200;
  CharacterFormat format;

  constexpr Duration time_of(std::size_t characters) const {
    const int bits =
        1 + format.data_bits + (format.parity == Parity::none ? 0 : 1) + format.stop_bits;
    const auto total = static_cast<std::int64_t>(characters) * bits * Duration(1s).count();
    return Duration((total + baud - 1) / baud);
  }
  constexpr Duration three_and_a_half_characters() const { return (time_of(7) + 1ns) / 2; }
  /// The silence between RTU frames (SER 2.5.1.1).
  constexpr Duration t35() const { return baud > 19200 ? 1750us : three_and_a_half_characters(); }

  bool operator==(const Wire&) const = default;
};

/// "9600 8N1".
std::string to_string(const Wire& wire);

}  // namespace rtugate
