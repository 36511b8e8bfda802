#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "gateway/values/conversion.hpp"
#include "gateway/values/planner.hpp"

namespace rtugate::values {

/// The words in the reply to a read of the block. A problem says what came instead; `reply` is
/// empty where nothing did.
Expected<Words> words_in(Bytes reply, const Block& block);

/// What the reads of one reading have brought.
class Samples {
 public:
  /// In the order in which they went out.
  void add(const Read& read, Bytes reply);

  /// Whether all of them, and their scale factors, have been read.
  bool has_all(const Registers& registers) const;
  /// A problem says why it has none.
  Expected<Value> value(const Register& one) const;

 private:
  struct Sample {
    /// Counts the reads.
    std::size_t read;
    Words words;
  };

  Expected<int> exponent_for(const Sample& value, const Register& factor) const;
  /// The factor's words last before and first after the value's read; both may be from that itself.
  std::optional<std::pair<Words, Words>> around(const Sample& value, const Register& factor) const;
  Problem why_unread(const Register& one) const;

  std::size_t reads_ = 0;
  std::map<const Register*, std::vector<Sample>> samples_;
  /// The last of each.
  std::map<const Register*, Problem> failures_;
};

}  // namespace rtugate::values
