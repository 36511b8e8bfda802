#pragma once

#include <vector>

#include "gateway/values/mbmap_entry.hpp"

namespace rtugate::values {

/// Gives neighbours the same zone unless the map keeps them apart: by `read_alone`, by `read_group`
/// (MAP 4.9), or by a register between them that must not be read.
void assign_zones(std::vector<Entry> entries);

}  // namespace rtugate::values
