#include <cstdlib>

#include "common/modbus/blocks.hpp"
#include "gateway/values/listing.hpp"
#include "gateway/values/mbmap.hpp"
#include "gateway/values/reading.hpp"

// What loads is also read, from a device that answers with the file's own bytes, and written.
// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace rtugate;
  const auto map = values::parse_map({reinterpret_cast<const char*>(data), size}, "file");
  if (!map && !map.problem().message.starts_with("file: ")) std::abort();
  const auto registers = map ? (*map)->select({}, true) : map.problem();
  if (!registers) return 0;

  values::Planner planner(**map, data[size / 2] % 8);
  values::Reading reading(*registers, planner, Time());
  for (std::size_t at = 0; const auto request = reading.request();) {
    const Block block = block_read(*request).value();
    Pdu reply{(*request)[0], static_cast<std::uint8_t>(data_bytes(block.table, block.count))};
    while (reply.size() < 2U + reply[1]) reply.push_back(data[at++ % size]);
    reading.take(
        at % 5 == 0 ? exception_reply(reply[0], ExceptionCode::illegal_data_address) : reply,
        Time());
  }
  if (to_json(list(*registers, reading.samples())).empty()) std::abort();
  for (const values::Register* one : *registers) {
    const auto words = words_for(*one, "1");
    if (words && words->size() != one->place.count) std::abort();
  }
  return 0;
}
