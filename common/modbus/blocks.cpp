#include "common/modbus/blocks.hpp"

namespace rtugate {
namespace {

/// Function code and byte count.
constexpr std::size_t reply_header = 2;

std::uint8_t function_for(Table table) { return static_cast<std::uint8_t>(table) + 1; }

template <typename ValueAt>
Pdu reply_with(const Block& block, ValueAt value_at) {
  Pdu reply{function_for(block.table),
            static_cast<std::uint8_t>(data_bytes(block.table, block.count))};
  for (std::size_t index = 0; index < block.count; ++index) {
    if (!holds_bits(block.table)) {
      reply.push_word(value_at(index));
      continue;
    }
    if (index % 8 == 0) reply.push_back(0);
    reply[reply.size() - 1] |= static_cast<std::uint8_t>(value_at(index) << (index % 8));
  }
  return reply;
}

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

std::optional<Pdu> write_request(const Block& block, std::span<const std::uint16_t> values,
                                 bool multiple) {
  const bool is_coil = holds_bits(block.table);
  const bool is_single = block.count == 1 && !multiple;
  if (block.count > (is_coil ? 1968 : 123)) return std::nullopt;  // APP 6.11 and 6.12
  Pdu request{static_cast<std::uint8_t>((is_coil ? 5 : 6) + (is_single ? 0 : 10))};
  request.push_word(block.first);
  if (is_single) {
    request.push_word(is_coil && values[0] != 0 ? 0xFF00 : values[0]);
    return request;
  }
  request.push_word(block.count);
  // A read's reply has its byte count and its values in the same form.
  request.append(
      reply_with(block, [&](std::size_t index) { return values[index]; }).view().subspan(1));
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
  return reply_with(part,
                    [&](std::size_t index) { return read_value(reply, whole, offset + index); });
}

std::optional<Block> zeros_at_end(const Block& whole, Bytes reply) {
  std::uint16_t others = whole.count;
  while (others > 0 && read_value(reply, whole, others - 1) == 0) --others;
  if (others == whole.count) return std::nullopt;
  return Block{whole.table, static_cast<std::uint16_t>(whole.first + others),
               static_cast<std::uint16_t>(whole.count - others)};
}

Pdu reply_after(Bytes write, const Block& written) {
  return reply_with(written,
                    [&](std::size_t index) { return written_value(write, written, index); });
}

}  // namespace rtugate
