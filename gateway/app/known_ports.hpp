#pragma once

#include <memory>
#include <string>
#include <vector>

#include "config/settings.hpp"

namespace rtugate {

class MemoryShelf;

/// The ports that lines have, or have lately had. What a device owes belongs to its port, so it
/// must outlive a reload that renames or removes the line.
class KnownPorts {
 public:
  /// One for each line, and no two the same. A port may be named by another path than before.
  std::vector<std::shared_ptr<MemoryShelf>> shelves_for(const std::vector<LineSettings>& lines,
                                                        Time now);

 private:
  struct Known {
    std::string name;
    std::shared_ptr<MemoryShelf> shelf;
    /// `never` while a line has it.
    Time unused_since = never;
  };

  /// Most recently used first.
  std::vector<Known> ports_;
};

}  // namespace rtugate
