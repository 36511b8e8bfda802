#include <cstdlib>

#include "gateway/core/access.hpp"
#include "tests/support/streams.hpp"

// The first two bytes choose the framing and the size of the pieces.
// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace rtugate;
  if (size < 2) return 0;
  const Bytes input(data, size);
  const Framing framing = input[0] % 2 == 0 ? Framing::mbap : Framing::rtu;
  const MasterRule reader{.access = Access::read, .writable = {{.registers = {10, 20}}}};
  for (const auto& request : test::requests_in(input.subspan(2), framing, 1U + input[1])) {
    if (std::ranges::search(input, request).empty()) std::abort();  // nobody sent it
    const Bytes pdu = Bytes(request).subspan(1);
    if (pdu[0] == 5 && permits(reader, Unit{1}, false, pdu)) std::abort();
  }
  return 0;
}
