#include "common/modbus/functions.hpp"

#include <algorithm>
#include <array>

namespace rtugate {
namespace {

/// A PDU has `fixed` bytes, and as many more as the count in the last `count_width` of those says.
struct Shape {
  std::size_t fixed = 0;
  std::size_t count_width = 0;
};

constexpr Shape no_shape{};
constexpr Shape counted{2, 1};

enum class Effect { reads, writes, by_sub_function };

/// What the request tells about the length of the reply.
enum class Prediction { nothing, its_shape, as_request, by_quantity, by_record_lengths };

/// Where a request names a block: the offset of its first address, followed by the quantity unless
/// `max_count` is 1.
struct BlockField {
  std::size_t offset = 0;
  std::uint16_t max_count = 0;
};

struct Function {
  std::uint8_t code = 0;
  std::string_view name;
  Effect effect = Effect::writes;
  Shape request;
  Shape reply;
  Prediction prediction = Prediction::nothing;
  /// How many bytes after the function code every reply repeats.
  std::size_t echoed = 0;
  bool broadcast = false;
  Table table = Table::holding_registers;
  BlockField read;
  BlockField written;
};

constexpr std::uint8_t diagnostics = 8;
constexpr std::uint8_t encapsulated = 43;
constexpr std::uint8_t read_identification = 14;

using enum Effect;
using enum Prediction;
using enum Table;

// APP 6.
// clang-format off
constexpr std::array<Function, 19> functions{{
  // code, name                        effect           request   reply     prediction    echoed  broadcast table            read       written
  {1,  "read coils",                   reads,           {5},      counted,  by_quantity,       0, false, coils,             {1, 2000}},
  {2,  "read discrete inputs",         reads,           {5},      counted,  by_quantity,       0, false, discrete_inputs,   {1, 2000}},
  {3,  "read holding registers",       reads,           {5},      counted,  by_quantity,       0, false, holding_registers, {1, 125}},
  {4,  "read input registers",         reads,           {5},      counted,  by_quantity,       0, false, input_registers,   {1, 125}},
  {5,  "write single coil",            writes,          {5},      {5},      as_request,        2, true,  coils,             {},        {1, 1}},
  {6,  "write single register",        writes,          {5},      {5},      as_request,        2, true,  holding_registers, {},        {1, 1}},
  {7,  "read exception status",        reads,           {1},      {2},      its_shape},
  {8,  "diagnostics",                  by_sub_function, {5},      no_shape, as_request,        2},
  {11, "get event counter",            reads,           {1},      {5},      its_shape},
  {12, "get event log",                reads,           {1},      counted},
  {15, "write multiple coils",         writes,          {6, 1},   {5},      its_shape,         2, true,  coils,             {},        {1, 1968}},
  {16, "write multiple registers",     writes,          {6, 1},   {5},      its_shape,         2, true,  holding_registers, {},        {1, 123}},
  {17, "report server id",             reads,           {1},      counted},
  {20, "read file record",             reads,           counted,  counted,  by_record_lengths},
  {21, "write file record",            writes,          counted,  counted,  as_request,        6, true},
  {22, "mask write register",          writes,          {7},      {7},      as_request,        2, true,  holding_registers, {},        {1, 1}},
  {23, "read and write registers",     writes,          {10, 1},  counted,  by_quantity,       0, false, holding_registers, {1, 125},  {5, 121}},
  {24, "read FIFO queue",              reads,           {3},      {3, 2}},
  {43, "encapsulated interface",       by_sub_function, no_shape, no_shape, nothing,           1},
}};
// clang-format on

const Function& function_of(std::uint8_t code) {
  static constexpr Function vendor_code;
  const auto* found = std::ranges::find(functions, code, &Function::code);
  return found == functions.end() ? vendor_code : *found;
}

constexpr Length need_more{Length::Kind::need_more};
constexpr Length no_rule{Length::Kind::no_rule};
constexpr Length known(std::size_t bytes) { return {Length::Kind::known, bytes}; }

Length length_by(Shape shape, Bytes start) {
  if (shape.fixed == 0) return no_rule;
  if (shape.count_width == 0) return known(shape.fixed);
  if (start.size() < shape.fixed) return need_more;
  return known(shape.fixed +
               (shape.count_width == 1 ? start[shape.fixed - 1] : word_at(start, shape.fixed - 2)));
}

bool is_identification(Bytes pdu) {
  return pdu[0] == encapsulated && pdu.size() >= 2 && pdu[1] == read_identification;
}

/// APP 6.21: a header that ends in the number of objects, then id, length and value of each.
Length identification_length(Bytes start) {
  constexpr std::size_t header = 7;
  if (start.size() < header) return need_more;
  std::size_t length = header;
  for (int object = 0; object < start[header - 1]; ++object) {
    if (start.size() < length + 2) return need_more;
    length += 2U + start[length + 1];
  }
  return known(length);
}

/// APP 6.14: groups of 7 bytes, each ending in the number of registers to read.
constexpr std::size_t record_group = 7;

std::size_t file_reply_length(Bytes request) {
  std::size_t length = 2;
  for (std::size_t end = 2 + record_group; end <= request.size(); end += record_group) {
    length += 2 + 2U * word_at(request, end - 2);
  }
  return length;
}

std::optional<Block> block_in(Bytes request, BlockField field) {
  if (field.max_count == 0 || !is_well_formed(request)) return std::nullopt;
  const std::uint16_t first = word_at(request, field.offset);
  const std::uint16_t count = field.max_count == 1 ? 1 : word_at(request, field.offset + 2);
  if (count == 0 || count > field.max_count || first + count > 0x10000) return std::nullopt;
  return Block{function_of(request[0]).table, first, count};
}

}  // namespace

std::string_view function_name(std::uint8_t code) { return function_of(code).name; }

bool is_loopback(Bytes pdu) {
  return pdu[0] == diagnostics && pdu.size() >= 3 && word_at(pdu, 1) == 0;
}

Pdu loopback_request(std::uint16_t data) {
  Pdu request{diagnostics, 0, 0};
  request.push_word(data);
  return request;
}

bool is_read(Bytes request) {
  return function_of(request[0]).effect == reads || is_loopback(request) ||
         is_identification(request);
}

bool is_well_formed(Bytes request) {
  if (is_loopback(request)) return request.size() % 2 == 1;
  if (!request_length(request).is(request.size())) return false;
  const Function& function = function_of(request[0]);
  if (function.prediction == by_record_lengths) return request[1] % record_group == 0;
  if (function.written.max_count <= 1) return true;
  const std::uint16_t quantity = word_at(request, function.written.offset + 2);
  return request.size() == function.request.fixed + data_bytes(function.table, quantity);
}

bool is_cut_short(Bytes request) {
  if (function_of(request[0]).written.max_count <= 1) return false;
  const Length length = request_length(request);
  return length.kind == Length::Kind::need_more || length.bytes > request.size();
}

std::optional<Block> block_read(Bytes request) {
  return block_in(request, function_of(request[0]).read);
}

std::optional<Block> shareable_block(Bytes request) {
  return is_read(request) ? block_read(request) : std::nullopt;
}

std::optional<Block> block_written(Bytes request) {
  return block_in(request, function_of(request[0]).written);
}

std::uint16_t written_value(Bytes request, const Block& block, std::size_t index) {
  const bool is_single = function_of(request[0]).written.max_count == 1;
  const Bytes data = request.last(is_single ? 2 : data_bytes(block.table, block.count));
  if (!holds_bits(block.table)) return word_at(data, 2 * index);
  return (data[index / 8] >> (index % 8)) & 1;
}

std::uint16_t max_read_count(std::uint8_t code) { return function_of(code).read.max_count; }

Length request_length(Bytes start) {
  if (start[0] == diagnostics && start.size() < 3) return need_more;
  if (start[0] == encapsulated && start.size() < 2) return need_more;
  if (is_loopback(start)) return no_rule;
  if (is_identification(start)) return known(4);
  return length_by(function_of(start[0]).request, start);
}

Length reply_length(Bytes start) {
  if (is_exception(start)) return known(2);
  if (start[0] == encapsulated && start.size() < 2) return need_more;
  if (is_identification(start)) return identification_length(start);
  return length_by(function_of(start[0]).reply, start);
}

std::optional<std::size_t> predicted_reply_length(Bytes request) {
  const Function& function = function_of(request[0]);
  std::size_t length = 0;
  switch (function.prediction) {
    case nothing:
      break;
    case its_shape:
      length = function.reply.fixed;
      break;
    case as_request:
      length = request.size();
      break;
    case by_quantity:
      if (request.size() >= 5) length = 2 + data_bytes(function.table, word_at(request, 3));
      break;
    case by_record_lengths:
      length = file_reply_length(request);
      break;
  }
  if (length == 0 || length > Pdu::capacity) return std::nullopt;
  return length;
}

bool may_start_reply(Bytes request, Bytes start) {
  if (start.empty() || start[0] == (request[0] | exception_flag)) return true;
  const std::size_t repeated =
      std::min({1 + function_of(request[0]).echoed, request.size(), start.size()});
  return same_bytes(request.first(repeated), start.first(repeated));
}

Fit fit(Bytes request, Bytes reply) {
  if (reply.empty() || !may_start_reply(request, reply)) return Fit::no;
  if (is_exception(reply)) {
    if (reply.size() == 1) return Fit::no;
    return reply.size() == 2 ? Fit::exactly : Fit::loosely;
  }
  const Function& function = function_of(request[0]);
  if (reply.size() < std::min(1 + function.echoed, request.size())) return Fit::no;
  if (predicted_reply_length(request) != reply.size()) return Fit::loosely;
  const bool count_agrees = function.reply.count_width == 0 || reply_length(reply).is(reply.size());
  return count_agrees ? Fit::exactly : Fit::loosely;
}

bool is_full_reply(Bytes request, Bytes reply) {
  return fit(request, reply) == Fit::exactly && !is_exception(reply);
}

bool has_wide_count(Bytes reply) {
  return reply.size() >= 3 && word_at(reply, 1) == reply.size() - 3;
}

bool has_credible_length(Bytes request, Bytes reply) {
  if (max_read_count(request[0]) == 0 || reply_length(reply).is(reply.size())) return true;
  return !is_exception(reply) &&
         (predicted_reply_length(request) == reply.size() || has_wide_count(reply));
}

bool reply_may_equal(Bytes request) {
  if (fit(request, request) == Fit::exactly) return true;
  return reply_length(request).kind == Length::Kind::no_rule;
}

bool is_plain_write(Bytes request) {
  return block_written(request) && predicted_reply_length(request) == 5;
}

std::optional<Pdu> acknowledgement(Bytes request) {
  const Function& function = function_of(request[0]);
  if (!function.broadcast || request.size() < function.request.fixed) return std::nullopt;
  return Pdu(function.prediction == as_request ? request : request.first(function.reply.fixed));
}

}  // namespace rtugate
