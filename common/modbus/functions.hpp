#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "common/modbus/pdu.hpp"

// What is known about each function code. Framing, retries, sharing and access rules all ask here.
// Every function takes any PDU that is not empty, however malformed.
namespace rtugate {

/// In the order of the functions that read them.
enum class Table { coils, discrete_inputs, holding_registers, input_registers };

constexpr bool holds_bits(Table table) {
  return table == Table::coils || table == Table::discrete_inputs;
}

constexpr std::size_t data_bytes(Table table, std::size_t count) {
  return holds_bits(table) ? (count + 7) / 8 : 2 * count;
}

/// Consecutive coils, inputs or registers; never empty, and never past address 65535.
struct Block {
  Table table;
  std::uint16_t first;
  std::uint16_t count;

  constexpr std::uint16_t last() const { return static_cast<std::uint16_t>(first + count - 1); }
  auto operator<=>(const Block&) const = default;
};

/// The length of a PDU, as far as its first bytes tell.
struct Length {
  enum class Kind { known, need_more, no_rule };
  Kind kind;
  std::size_t bytes = 0;

  bool is(std::size_t size) const { return kind == Kind::known && bytes == size; }
};

/// How well a reply suits a request.
enum class Fit {
  no,
  /// Right function and echoed fields, in a length that the request does not predict.
  loosely,
  /// An exception, or everything that the request predicts.
  exactly,
};

constexpr bool is_valid_function(std::uint8_t code) { return code != 0 && code < exception_flag; }

/// "read holding registers"; empty for a code that the specification does not define.
std::string_view function_name(std::uint8_t code);

/// Function 8/0.
bool is_loopback(Bytes pdu);
Pdu loopback_request(std::uint16_t data);
/// Whether the request is known to change nothing. All others count as writes.
bool is_read(Bytes request);

/// Whether the function is a standard one, and the request's counts and length agree.
bool is_well_formed(Bytes request);

/// Whether it is a write of function 15, 16 or 23 that lacks its byte count, or is shorter than
/// that.
bool is_cut_short(Bytes request);

/// What a well-formed request of function 1-4 or 23 reads, if the quantity is legal.
std::optional<Block> block_read(Bytes request);
/// The same for function 1-4 only, which change nothing.
std::optional<Block> shareable_block(Bytes request);
/// What a well-formed request of function 5, 6, 15, 16, 22 or 23 writes, if the quantity is legal.
std::optional<Block> block_written(Bytes request);
/// One of the values in a request that writes `block`, other than a mask write. A coil gives 0
/// or 1.
std::uint16_t written_value(Bytes request, const Block& block, std::size_t index);
/// The largest quantity that the function may read; 0 for those that read no block.
std::uint16_t max_read_count(std::uint8_t code);

Length request_length(Bytes start_of_request);
/// The length that a reply claims for itself, by its function code and its own counts.
Length reply_length(Bytes start_of_reply);
/// The length of the normal reply, where the request tells it.
std::optional<std::size_t> predicted_reply_length(Bytes request);

/// Whether the first bytes of a reply, however few, have the request's function, or its exception,
/// and the fields that must be echoed.
bool may_start_reply(Bytes request, Bytes start_of_reply);
Fit fit(Bytes request, Bytes reply);
/// Whether the reply carries exactly the data that the read asks for.
bool is_full_reply(Bytes request, Bytes reply);
/// Whether a reply has a byte count of two bytes, as some devices send, that matches its length.
bool has_wide_count(Bytes reply);
/// Data may hold anything, and a collision passes a checksum now and then. So coils and registers
/// are believed only at a length that the request or a byte count vouches for. Other replies
/// always.
bool has_credible_length(Bytes request, Bytes reply);
/// Whether a device could answer with a copy of the request, which an echo would look like.
bool reply_may_equal(Bytes request);

/// Function 5, 6, 15 or 16, whose reply tells nothing but that it has been carried out.
bool is_plain_write(Bytes request);
/// What a device would answer to a request that may be broadcast; nothing for any other.
std::optional<Pdu> acknowledgement(Bytes request);

}  // namespace rtugate
