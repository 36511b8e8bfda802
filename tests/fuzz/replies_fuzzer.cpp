#include <cstdlib>

#include "common/modbus/functions.hpp"
#include "tests/support/streams.hpp"

// The first four bytes choose the framing and its keys, the pieces, their pauses and the request's
// length. NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace rtugate;
  constexpr std::size_t longest_request = 16;
  if (size < 4 + longest_request || !is_valid_function(data[4])) return 0;
  const Bytes input(data, size);
  const auto framing = static_cast<Framing>(input[0] % 3);
  const bool is_tolerant = input[0] >= 0x80;
  const test::Data request = test::data_of(input.subspan(4, 1 + input[3] % longest_request));
  const Bytes received = input.subspan(4 + request.size());
  const test::Data reply = test::reply_in(
      received, request, test::parsing_line(framing, is_tolerant), 1U + input[1], input[2] * 200us);
  if (reply.empty()) return 0;
  if (fit(request, reply) == Fit::no) std::abort();
  // What a master gets has been received, but for the standard form of an acknowledgement.
  if (framing == Framing::ascii ||
      (is_tolerant && reply == test::data_of(acknowledgement(request).value_or(Pdu()))))
    return 0;
  const bool has_frame = framing == Framing::rtu && !is_tolerant;
  const test::Data expected = has_frame ? test::data_of(rtu_frame(Address{1}, reply)) : reply;
  if (std::ranges::search(received, expected).empty()) std::abort();
  return 0;
}
