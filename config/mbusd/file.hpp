#pragma once

#include <string>

#include "config/mbusd/instance.hpp"
#include "config/mbusd/setting.hpp"

namespace rtugate::mbusd {

/// A file of either form, however an editor has saved it.
struct File {
  /// Throws `BadConfiguration` if it is no text that can be read.
  static File read(const std::string& path);

  std::string path;
  std::string text;
};

/// Reads mbusd's own form, `key = value`, on top of what the instance has.
void read_assignments(const File& file, Instance& instance, Remarks& remarks);

/// The instance of a file in that form, if no command line is known.
Instance instance_of(const File& file, Remarks& remarks);

}  // namespace rtugate::mbusd
