#pragma once

#include <gmock/gmock.h>

#include "tests/unit/core/plant.hpp"

namespace rtugate::test {

using testing::ElementsAre;
/// The first address and the count.
using Span = std::pair<int, int>;

inline LineSettings reading_ahead(Duration cache = 500ms, int max_hole = 0) {
  LineSettings settings = slow_line();
  settings.defaults.cache = cache;
  settings.defaults.read_ahead = true;
  settings.defaults.max_hole = max_hole;
  return settings;
}

inline LineSettings refreshing(bool reads_ahead = false) {
  LineSettings settings = reading_ahead();
  settings.defaults.read_ahead = reads_ahead;
  settings.defaults.refresh = true;
  return settings;
}

inline std::vector<Span> values_at(int first, int values, int step = 2, int count = 2) {
  std::vector<Span> reads;
  reads.reserve(values);
  for (int value = 0; value < values; ++value) reads.emplace_back(first + value * step, count);
  return reads;
}

/// One master that reads device 1, value by value.
class Reader : public Plant {
 public:
  using Plant::Plant;

  void read(Span span) {
    const std::string pdu = fmt::format("{:02X} {:04X} {:04X}", function, span.first, span.second);
    EXPECT_TRUE(is_right(ask(1, pdu), pdu)) << pdu;
  }

  /// Gives what went out in the last cycle.
  std::vector<Span> cycles(int count, const std::vector<Span>& reads, Duration between = {},
                           Duration rest = 3s) {
    for (int cycle = 0; cycle < count; ++cycle) {
      run_for(rest);
      written.clear();
      for (const Span& span : reads) {
        read(span);
        run_for(between);
      }
    }
    return sent();
  }

  std::vector<Span> sent() const {
    std::vector<Span> spans;
    spans.reserve(written.size());
    for (const Written& out : written)
      spans.emplace_back(word_at(out.frame, 2), word_at(out.frame, 4));
    return spans;
  }

  /// Of all that has been written, if it were reads of registers.
  Duration line_time() const {
    Duration time{};
    for (const auto& [first, count] : sent()) time += 30ms + 2ms * count;
    return time;
  }

  int function = 3;
};

}  // namespace rtugate::test
