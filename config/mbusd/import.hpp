#pragma once

#include <string>
#include <vector>

#include "common/base/expected.hpp"

namespace rtugate::mbusd {

struct Import {
  /// JSON that the loader accepts.
  std::string configuration;
  /// What differs from mbusd, or could not be carried over.
  std::vector<std::string> remarks;
};

/// One configuration that behaves as the instances did: a line and a listener for each file.
Expected<Import> import_files(const std::vector<std::string>& paths);

}  // namespace rtugate::mbusd
