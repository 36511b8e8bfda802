#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace rtugate::mbusd {

using Remarks = std::vector<std::string>;

/// A value from a file, a flag or an option. It is read as mbusd reads it, with a remark where that
/// is not what its writer probably meant. What is wrong with it is thrown as `BadConfiguration`.
struct Setting {
  std::string source;
  /// Within the source, such as "line 3: wait = 100" or "-W 100".
  std::string place;
  std::string value;
  Remarks& remarks;
  /// No quotes or comment were taken off, which mbusd would have left on.
  bool is_bare = true;

  /// Another value that stems from the same place.
  Setting with(std::string_view other) const;

  [[noreturn]] void fail(std::string_view complaint) const;
  void remark(std::string_view text) const;

  int number(int lowest, int highest) const;
  /// Where mbusd allows nothing after the number, a guess could set "9,600" to 9.
  int whole_number(int lowest, int highest) const;
  bool yes_or_no() const;
  std::string text() const;
  /// Its index among the words.
  std::size_t word(const std::vector<std::string_view>& words) const;
};

}  // namespace rtugate::mbusd
