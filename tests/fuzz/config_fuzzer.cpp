#include <cstdlib>

#include "config/load.hpp"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const auto result =
      rtugate::parse_configuration({reinterpret_cast<const char*>(data), size}, "file");
  if (!result && !result.problem().message.starts_with("file: ")) std::abort();
  return 0;
}
