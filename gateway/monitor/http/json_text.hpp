#pragma once

#include <cmath>
#include <string>

#include <nlohmann/json.hpp>

namespace rtugate {

inline double rounded(double value) { return std::round(value * 1000) / 1000; }

/// Bytes that are no UTF-8 are replaced.
inline std::string json_text(const nlohmann::json& value) {
  return value.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

}  // namespace rtugate
