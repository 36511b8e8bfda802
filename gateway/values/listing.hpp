#pragma once

#include <string>
#include <vector>

#include "gateway/values/samples.hpp"

namespace rtugate::values {

/// A register with its value, or with why it has none.
struct Listed {
  Register of;
  Expected<Value> value;
};

using Listing = std::vector<Listed>;

Listing list(const Registers& registers, const Samples& samples);

/// {"values": [...]}, and "missing" where a register has no value. On one line.
std::string to_json(const Listing& listing);

}  // namespace rtugate::values
