#include "common/modbus/blocks.hpp"

namespace rtugate {
namespace {

/// Function code and byte count.
constexpr std::size_t reply_header = 2;

std::uint8_t function_for(Table table) { return static_cast<std::uint8_t>(table) + 1; }

}  // namespace

std::optional<Block> joined(const Block& a, const Block& b) {
  const std::uint16_t first = std::min(a.first, b.first);
  const int count = std::max(a.last(), b.last()) - first + 1;
  if (count > longest_read(a.table)) return std::nullopt;
  return Block{a.table, first, static_cast<std::uint16_t>(count)};
}

std::uint16_t longest_read(Table table) { return max_read_count(function_for(table)); }

Pdu read_request(const Block& block) {
  Pdu request{function_for(block.table)};
  request.push_word(block.first);
  request.push_word(block.count);
  return request;
}

std::uint16_t read_value(Bytes reply, const Block& block, std::size_t index) {
  const Bytes data = reply.subspan(reply_header);
  if (!holds_bits(block.table)) return word_at(data, 2 * index);
  return static_cast<std::uint16_t>((data[index / 8] >> (index % 8)) & 1);
}

Pdu part_of_reply(const Block& whole, Bytes reply, const Block& part) {
  if (part == whole) return Pdu(reply);
  const std::size_t offset = part.first - whole.first;
  const std::size_t size = data_bytes(part.table, part.count);
  Pdu cut{reply[0], static_cast<std::uint8_t>(size)};
  if (!holds_bits(part.table)) {
    cut.append(reply.subspan(reply_header + 2 * offset, size));
    return cut;
  }
  for (std::size_t bit = 0; bit < part.count; ++bit) {
    if (bit % 8 == 0) cut.push_back(0);
    cut[cut.size() - 1] |=
        static_cast<std::uint8_t>(read_value(reply, whole, offset + bit) << (bit % 8));
  }
  return cut;
}

}  // namespace rtugate
