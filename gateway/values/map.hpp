#pragma once

#include <cstddef>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/modbus/functions.hpp"
#include "gateway/values/coding.hpp"

namespace rtugate::values {

/// By raw value.
using Labels = std::map<Integer, std::string>;

/// One named value of a device: an entry of its map's "registers", or one of that's "parts".
struct Register {
  /// No other in its map has it.
  std::string name;
  /// Its entry's name as the file has it, which others may have too.
  std::string listed_as;
  std::string group;
  std::string unit;

  /// What one request must hold. For a part, that is all of its entry.
  Block block;
  /// Where in that the value lies.
  Block place = block;
  bool is_part = false;
  Coding coding;

  double scale = 1;
  double offset = 0;
  /// Holds a power of ten for this one.
  const Register* scale_factor = nullptr;
  std::shared_ptr<const Labels> labels;
  /// Raw values that are no reading.
  std::shared_ptr<const Labels> reserved;

  bool is_readable = true;
  bool is_writable = false;
  std::optional<double> write_min;
  std::optional<double> write_max;

  /// Only those of one zone may share a read.
  std::size_t zone = 0;
  /// Why it cannot be used, if it cannot.
  std::string obstacle;

  bool is_scaled() const { return scale != 1 || offset != 0 || scale_factor != nullptr; }
};

using Registers = std::vector<const Register*>;

/// What a device's registers mean. It stays in its place, since they point at each other.
struct Map {
  Map() = default;
  Map(const Map&) = delete;
  Map& operator=(const Map&) = delete;

  std::string path;
  int max_read_registers = 125;
  int max_read_bits = 2000;
  std::deque<Register> registers;

  int longest_read(Table table) const {
    return holds_bits(table) ? max_read_bits : max_read_registers;
  }
  /// "<file>: register "<name>": <cause>".
  Problem problem_with(const Register& one, std::string_view cause) const;

  /// The readable ones that have one of these names or groups, in the file's order. Without names,
  /// all readable ones, or all that cannot be written. One with an obstacle is a problem.
  Expected<Registers> select(const std::vector<std::string>& names, bool with_writable) const;
  /// The one of this name, if it can be written.
  Expected<const Register*> to_write(const std::string& name) const;
};

}  // namespace rtugate::values
