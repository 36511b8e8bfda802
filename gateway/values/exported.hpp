#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "config/settings.hpp"
#include "gateway/values/samples.hpp"

// The devices whose values the gateway exports.
namespace rtugate::values {

struct ExportedDevice {
  MappedDevice settings;
  std::shared_ptr<const Map> map;
  /// Those of the map that are exported.
  Registers registers;
};

struct Exported {
  /// Reads each map once, however many devices have it.
  static Expected<Exported> load(const Settings& settings);

  std::vector<std::shared_ptr<const ExportedDevice>> devices;
  std::vector<std::string> warnings;
};

/// A reading as far as it has come.
struct Snapshot {
  std::shared_ptr<const ExportedDevice> device;
  Samples samples;
};

/// Null where no device with a map has the name.
using SnapshotHandler = std::function<void(std::shared_ptr<const Snapshot>)>;
/// Has the device of this name read, and calls the handler by the deadline, from another thread.
using Source = std::function<void(const std::string& device, Time deadline, SnapshotHandler)>;

}  // namespace rtugate::values
