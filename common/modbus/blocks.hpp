#pragma once

#include <algorithm>
#include <cstddef>

#include "common/modbus/functions.hpp"

// How the reads of functions 1-4 are joined, and their replies cut apart.
namespace rtugate {

constexpr bool covers(const Block& whole, const Block& part) {
  return whole.table == part.table && whole.first <= part.first && part.last() <= whole.last();
}

constexpr bool overlap(const Block& a, const Block& b) {
  return a.table == b.table && a.first <= b.last() && b.first <= a.last();
}

/// How many addresses lie between two blocks of one table.
constexpr int distance(const Block& a, const Block& b) {
  return std::max({0, a.first - b.last() - 1, b.first - a.last() - 1});
}

/// The shortest block that covers two of one table. Nothing if one read cannot ask for so much.
std::optional<Block> joined(const Block& a, const Block& b);

/// The most that one read may ask for.
std::uint16_t longest_read(Table table);
Pdu read_request(const Block& block);
/// For coils or holding registers: function 5 or 6 for one, unless `multiple`, and else 15 or 16.
/// Nothing if they are too many.
std::optional<Pdu> write_request(const Block& block, std::span<const std::uint16_t> values,
                                 bool multiple);

/// One of the values in the full reply to a read of the block. A bit gives 0 or 1.
std::uint16_t read_value(Bytes reply, const Block& block, std::size_t index);
/// The reply to a read of `part`, cut from the full reply to a read of `whole`, which covers it.
Pdu part_of_reply(const Block& whole, Bytes reply, const Block& part);
/// The end of the block that is all zeros in that reply, if its last value is.
std::optional<Block> zeros_at_end(const Block& whole, Bytes reply);
/// The reply to a read of just what a write of function 5, 6, 15 or 16 has set.
Pdu reply_after(Bytes write, const Block& written);

}  // namespace rtugate
