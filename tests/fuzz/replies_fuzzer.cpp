#include <cstdlib>

#include "common/modbus/functions.hpp"
#include "tests/support/streams.hpp"

// The first four bytes choose the framing, the pieces, their pauses and the request's length.
// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace rtugate;
  constexpr std::size_t longest_request = 16;
  if (size < 4 + longest_request || !is_valid_function(data[4])) return 0;
  const Bytes input(data, size);
  const auto framing = static_cast<Framing>(input[0] % 3);
  const test::Data request = test::data_of(input.subspan(4, 1 + input[3] % longest_request));
  const Bytes received = input.subspan(4 + request.size());
  const test::Data reply =
      test::reply_in(received, request, framing, 1U + input[1], input[2] * 200us);
  if (reply.empty()) return 0;
  if (fit(request, reply) == Fit::no) std::abort();
  if (framing == Framing::rtu &&
      std::ranges::search(received, rtu_frame(Address{1}, reply)).empty()) {
    std::abort();
  }
  return 0;
}
