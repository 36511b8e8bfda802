#include "common/simulator/device.hpp"

#include <algorithm>
#include <array>
#include <string_view>

namespace rtugate::sim {
namespace {

using enum ExceptionCode;

constexpr std::uint8_t write_coil = 5;
constexpr std::uint8_t mask_write = 22;
constexpr std::uint8_t read_and_write = 23;

/// APP 6.21, with the basic objects only.
Pdu identify(Bytes request) {
  constexpr std::array<std::string_view, 3> objects{"rtugate", "simulated device", "1.0"};
  constexpr std::uint8_t one_object = 4;
  if (request.size() < 2 || request[1] != 14) return exception_reply(request[0], illegal_function);
  if (request.size() != 4 || request[2] == 0 || request[2] > one_object) {
    return exception_reply(request[0], illegal_data_value);
  }
  const bool known = request[3] < objects.size();
  if (!known && request[2] == one_object) return exception_reply(request[0], illegal_data_address);
  const std::uint8_t first = known ? request[3] : 0;
  const auto count =
      static_cast<std::uint8_t>(request[2] == one_object ? 1 : objects.size() - first);
  Pdu reply{request[0], request[1], request[2], 0x81, 0, 0, count};
  for (std::uint8_t id = first; id < first + count; ++id) {
    reply.push_back(id);
    reply.push_back(static_cast<std::uint8_t>(objects[id].size()));
    for (const char letter : objects[id]) reply.push_back(static_cast<std::uint8_t>(letter));
  }
  return reply;
}

}  // namespace

Pdu Device::execute(Bytes request) {
  ++requests_;
  if (before_request) before_request(*this);
  if (!canned.empty()) {
    const auto found = canned.find({request.begin(), request.end()});
    if (found != canned.end()) return Pdu(found->second);
  }
  switch (request[0]) {
    case 1:
    case 2:
    case 3:
    case 4:
    case 5:
    case 6:
    case 15:
    case 16:
    case 22:
    case 23:
      return access_blocks(request);
    case 8:
      return diagnose(request);
    case 24:
      return read_fifo(request);
    case 43:
      return identify(request);
    default:
      return exception_reply(request[0], illegal_function);
  }
}

std::uint16_t Device::value(Table table, std::uint16_t place) const {
  if (const auto found = changes_.find({table, place}); found != changes_.end())
    return found->second;
  if (unwritten) return unwritten(table, place);
  const unsigned initial = 1000U * number(address) + place;
  if (holds_bits(table)) return (initial * 2654435761U >> 16) & 1;
  return static_cast<std::uint16_t>(table == Table::input_registers ? ~initial : initial);
}

void Device::set(Table table, std::uint16_t place, std::uint16_t value) {
  changes_[{table, place}] = value;
  if (table == Table::holding_registers && place == address_register)
    address = static_cast<Address>(value);
}

Pdu Device::access_blocks(Bytes request) {
  const std::uint8_t function = request[0];
  const auto to_read = block_read(request);
  const auto to_write = block_written(request);
  const bool legal = function == read_and_write ? to_read && to_write : to_read || to_write;
  if (!legal ||
      (function == write_coil && word_at(request, 3) != 0 && word_at(request, 3) != 0xFF00)) {
    return exception_reply(function, illegal_data_value);
  }
  if ((to_read && to_read->last() >= size) || (to_write && to_write->last() >= size)) {
    return exception_reply(function, illegal_data_address);
  }
  if (to_read && !holds_bits(to_read->table)) {
    const int wide = std::clamp(to_read->last() + 1 - wide_from, 0, int{to_read->count});
    if (to_read->count + wide > max_read_count(3)) {
      return exception_reply(function, illegal_data_value);
    }
  }
  if (to_write) write(request, *to_write);
  return to_read ? read(function, *to_read) : acknowledgement(request).value();
}

void Device::write(Bytes request, const Block& block) {
  if (request[0] == mask_write) {
    const std::uint16_t kept = word_at(request, 3);
    set(block.table, block.first,
        static_cast<std::uint16_t>((value(block.table, block.first) & kept) |
                                   (word_at(request, 5) & ~kept)));
    return;
  }
  for (std::uint16_t index = 0; index < block.count; ++index) {
    set(block.table, static_cast<std::uint16_t>(block.first + index),
        written_value(request, block, index));
  }
}

Pdu Device::read(std::uint8_t function, const Block& block) const {
  Pdu reply{function, 0};
  for (int index = 0; index < block.count; ++index) {
    const std::uint16_t one = value(block.table, static_cast<std::uint16_t>(block.first + index));
    if (!holds_bits(block.table)) {
      if (block.first + index >= wide_from) reply.push_word(0);
      reply.push_word((fills_wholly ? block.count - 1 : index) < fills_from ? one : 0);
      continue;
    }
    if (index % 8 == 0) reply.push_back(0);
    reply[reply.size() - 1] |= static_cast<std::uint8_t>(one << index % 8);
  }
  reply[1] = static_cast<std::uint8_t>(reply.size() - 2);
  return reply;
}

/// APP 6.8.1: the loopback and the counters. This device has never seen an error.
Pdu Device::diagnose(Bytes request) const {
  if (quirks.loopback == Quirks::Loopback::refused)
    return exception_reply(request[0], illegal_function);
  if (!is_well_formed(request)) return exception_reply(request[0], illegal_data_value);
  const std::uint16_t sub_function = word_at(request, 1);
  if (sub_function == 0) return Pdu(request);
  if (sub_function < 0x0B || sub_function > 0x12)
    return exception_reply(request[0], illegal_function);
  Pdu reply(request.first(3));
  reply.push_word(sub_function == 0x0B || sub_function == 0x0E ? requests_ : 0);
  return reply;
}

/// APP 6.18: the register named holds the count, and the queue follows it.
Pdu Device::read_fifo(Bytes request) const {
  if (!is_well_formed(request)) return exception_reply(request[0], illegal_data_value);
  const std::uint16_t first = word_at(request, 1);
  const std::uint16_t count = value(Table::holding_registers, first);
  if (first < size && count > 31) return exception_reply(request[0], illegal_data_value);
  if (first + count >= size) return exception_reply(request[0], illegal_data_address);
  Pdu reply{request[0]};
  reply.push_word(static_cast<std::uint16_t>(2 + 2 * count));
  for (int place = first; place <= first + count; ++place) {
    reply.push_word(value(Table::holding_registers, static_cast<std::uint16_t>(place)));
  }
  return reply;
}

}  // namespace rtugate::sim
