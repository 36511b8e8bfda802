#pragma once

#include <map>
#include <memory>
#include <string>

#include "gateway/core/network_observer.hpp"
#include "gateway/core/router.hpp"
#include "gateway/values/exported.hpp"

namespace asio {
class io_context;
}

namespace rtugate {

/// The gateway's own master, which reads a mapped device when it is scraped. Routes and "masters"
/// do not apply to it. Use it only on the thread that runs `io`.
class ValuesMaster {
 public:
  ValuesMaster(asio::io_context& io, NetworkObserver& observer);

  /// Scrapes that are under way begin again. Afterwards no request goes to a line that is not in
  /// the directory.
  void apply(const values::Exported& exported, const Settings& settings,
             const LineDirectory& lines);
  /// Scrapes that are under way get what there is, and later ones find no device.
  void stop();

  /// A `values::Source`.
  void read(const std::string& name, Time deadline, values::SnapshotHandler handler);

 private:
  class Device;

  asio::io_context& io_;
  NetworkObserver& observer_;
  std::shared_ptr<const Master> master_;
  std::map<std::string, std::shared_ptr<Device>> devices_;
};

}  // namespace rtugate
