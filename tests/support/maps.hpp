#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "gateway/values/mbmap.hpp"

namespace rtugate::test {

/// `top` is empty, or ends in a comma.
inline std::string map_text(const std::string& registers, const std::string& top = "") {
  return R"({"mbmap": 2, "vendor": "V", "model": "M", )" + top + R"("registers": [)" + registers +
         "]}";
}

/// A holding register's entry. `more` is empty, or begins with a comma.
inline std::string entry(const std::string& name, int address, const std::string& type = "uint16",
                         const std::string& more = "") {
  return R"({"name": ")" + name + R"(", "area": "holding", "address": )" + std::to_string(address) +
         R"(, "type": ")" + type + '"' + more + '}';
}

inline std::shared_ptr<const values::Map> map_of(const std::vector<std::string>& entries,
                                                 const std::string& top = "") {
  std::string registers;
  for (const std::string& one : entries) registers += (registers.empty() ? "" : ",") + one;
  const auto map = values::parse_map(map_text(registers, top), "m.json");
  if (!map) throw std::runtime_error(map.problem().message);
  return *map;
}

}  // namespace rtugate::test
