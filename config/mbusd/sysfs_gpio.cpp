#include "config/mbusd/sysfs_gpio.hpp"

#include <filesystem>
#include <fstream>

#include "config/words.hpp"

namespace rtugate::mbusd {

std::optional<GpioLine> find_sysfs_gpio(const std::string& value_file) {
  namespace fs = std::filesystem;
  const fs::path folder = fs::path(value_file).parent_path();
  const std::string name = folder.filename();
  const int number =
      name.starts_with("gpio") ? parse_integer(name.substr(4), 0, 65535).value_or(-1) : -1;
  std::error_code error;
  const std::string chip = fs::canonical(folder / "device", error).filename();
  if (number < 0 || !chip.starts_with("gpiochip")) return std::nullopt;

  // Beside the exported lines, each chip has a folder with the numbers that it covers.
  for (fs::directory_iterator entry(folder.parent_path(), error), end; !error && entry != end;
       entry.increment(error)) {
    int base = 0;
    int count = 0;
    std::ifstream(entry->path() / "base") >> base;
    std::ifstream(entry->path() / "ngpio") >> count;
    if (number >= base && number - base < count) return GpioLine{chip, number - base};
  }
  return std::nullopt;
}

}  // namespace rtugate::mbusd
