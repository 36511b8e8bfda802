#include <cstdlib>

#include "tests/support/scripted_line.hpp"
#include "tests/support/scripted_responder.hpp"

namespace {

using namespace rtugate;

/// Each piece is a byte for its length, one for its pause and whether to give it a CRC, and its
/// bytes.
template <typename Hear>
test::Data play(Bytes input, Hear hear) {
  test::Data all;
  while (input.size() >= 2) {
    const Bytes bytes =
        input.subspan(2).first(std::min<std::size_t>(input[0] % 64, input.size() - 2));
    const bool gets_crc = input[1] % 2 == 0 && bytes.size() >= 2;
    const test::Data piece =
        test::data_of(gets_crc ? rtu_frame(Address{bytes[0]}, bytes.subspan(1)) : Frame(bytes));
    hear(input[1] * 400us, piece);
    all.insert(all.end(), piece.begin(), piece.end());
    input = input.subspan(2 + bytes.size());
  }
  return all;
}

bool has(const test::Data& all, Bytes part) { return !std::ranges::search(all, part).empty(); }

void respond(Bytes input, const LineSettings& port) {
  test::ScriptedResponder wire(port, 50ms);
  std::size_t answered = 0;
  const test::Data all = play(input, [&](Duration pause, const test::Data& piece) {
    for (; answered < wire.requests.size(); ++answered)
      wire.answer(wire.requests[answered].id, wire.requests[answered].pdu);
    wire.run_for(pause);
    wire.hear(piece);
  });
  if (wire.written.size() > wire.requests.size()) std::abort();
  for (const auto& request : wire.requests) {
    if (port.framing == Framing::rtu &&
        !has(all, rtu_frame(Address{number(request.unit)}, request.pdu)))
      std::abort();
  }
}

void overhear(Bytes input, LineSettings port) {
  port.listen_only = true;
  port.defaults.cache = 1h;
  test::ScriptedLine line(port);
  const test::Data all =
      play(input, [&](Duration pause, const test::Data& piece) { line.hear(pause, piece); });
  line.run_for(5s);
  const auto& answer = line.ask(1, "03 0000 0001");
  if (!answer.outcome || !line.written.empty()) std::abort();
  if (answer.outcome != Outcome::ok || port.framing != Framing::rtu) return;
  // It must be the first value of a reply to a read from there.
  if (!has(all, test::hex("01 03 0000")) || !has(all, Bytes(answer.pdu).subspan(2))) std::abort();
}

}  // namespace

// The first byte chooses the framing and the echo.
// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size == 0) return 0;
  const LineSettings port{.framing = data[0] % 4 == 0 ? Framing::ascii : Framing::rtu,
                          .echo = static_cast<Echo>(data[0] % 3)};
  respond(Bytes(data, size).subspan(1), port);
  overhear(Bytes(data, size).subspan(1), port);
  return 0;
}
