#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/bytes.hpp"

namespace rtugate::test {

using Data = std::vector<std::uint8_t>;

/// "03 006B 0003" as bytes. Spaces may stand between any two.
inline Data hex(std::string_view text) {
  Data data;
  for (std::size_t at = 0; (at = text.find_first_not_of(' ', at)) != std::string_view::npos;
       at += 2) {
    data.push_back(
        static_cast<std::uint8_t>(std::stoi(std::string(text.substr(at, 2)), nullptr, 16)));
  }
  return data;
}

inline Data data_of(Bytes bytes) { return {bytes.begin(), bytes.end()}; }

inline Data operator+(Data a, const Data& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

}  // namespace rtugate::test
