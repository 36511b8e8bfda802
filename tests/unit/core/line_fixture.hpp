#pragma once

#include <gtest/gtest.h>

#include "tests/support/scripted_line.hpp"

namespace rtugate::test {

/// One character takes a millisecond, so times can be read off the frames.
inline LineSettings slow_line() {
  LineSettings settings{.name = "bus", .transport = Transport::serial("port")};
  settings.defaults.wire = {10'000, {8, Parity::none, 1}};
  return settings;
}

inline LineSettings slow_line_without_retries() {
  LineSettings settings = slow_line();
  settings.defaults.error_retries = 0;
  return settings;
}

/// Replies are counted, and reads asked again.
inline LineSettings slow_line_without_markers() {
  LineSettings settings = slow_line();
  settings.defaults.markers = false;
  return settings;
}

inline Data damaged(Data frame) {
  frame[frame.size() - 3] ^= 0x10;
  return frame;
}

inline Data first(const Data& data, std::size_t count) { return data_of(Bytes(data).first(count)); }
inline Data from(const Data& data, std::size_t start) {
  return data_of(Bytes(data).subspan(start));
}

}  // namespace rtugate::test
