#pragma once

#include <memory>
#include <string>
#include <vector>

#include "config/settings.hpp"

namespace rtugate {

class DevicesSlot;

/// The ports that lines have, or have lately had. What a device owes belongs to its port, so it
/// must outlive a reload that renames or removes the line.
class KnownPorts {
 public:
  /// A port may be named by another path than before, so this asks the file system.
  void give_to(const std::vector<LineSettings>& lines, Time now);
  /// By the place of a line among those. No two are the same.
  const std::shared_ptr<DevicesSlot>& slot_of(std::size_t line) const { return ports_[line].slot; }

 private:
  struct Known {
    std::string name;
    std::shared_ptr<DevicesSlot> slot;
    /// `never` while a line has it.
    Time unused_since = never;
  };

  /// Most recently used first.
  std::vector<Known> ports_;
};

}  // namespace rtugate
