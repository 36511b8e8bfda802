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

/// One configuration that behaves as the instances did: a line and a listener for each.
/// The words are command lines if there is a flag among them, and otherwise the paths of files.
Expected<Import> import_instances(const std::vector<std::string>& words);

}  // namespace rtugate::mbusd
