#include "gateway/ports/private_tmp.hpp"

#include <fmt/core.h>

#include <fstream>
#include <sstream>

namespace rtugate {

std::optional<std::string> private_tmp_hint(const std::string& path) {
  if (!path.starts_with("/tmp/") && !path.starts_with("/var/tmp/")) return std::nullopt;
  std::ifstream mounts("/proc/self/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    std::string skipped;
    std::string source;
    std::string folder;
    std::istringstream(line) >> skipped >> skipped >> skipped >> source >> folder;
    if (source.find("/systemd-private-") != std::string::npos && path.starts_with(folder + '/')) {
      return fmt::format(
          "the service has a {} of its own, which no other program shares, so use another folder",
          folder);
    }
  }
  return std::nullopt;
}

}  // namespace rtugate
