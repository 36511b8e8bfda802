#pragma once

#include <string>

#include "gateway/values/listing.hpp"

// What `read` prints. Each row begins with the wire's address.
namespace rtugate {

/// A row for each value, and for each run of addresses without names that fail alike.
std::string table_of(const values::Listing& listing);

/// What the registers would be in each type and order.
std::string decodings_of(const Block& block, const values::Words& words);

}  // namespace rtugate
