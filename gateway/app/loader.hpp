#pragma once

#include <asio/io_context.hpp>
#include <asio/thread_pool.hpp>
#include <functional>
#include <optional>
#include <string>

#include "config/load.hpp"
#include "gateway/app/known_ports.hpp"
#include "gateway/masters/listener_files.hpp"
#include "gateway/values/exported.hpp"

namespace rtugate {

/// All that a start or a reload needs from the file system.
struct Loaded {
  /// Reads the files that the configuration names, and adds their warnings to its own. It changes
  /// nothing on the disk.
  static Expected<Loaded> from(Expected<Configuration> configuration);
  /// Opens the audit log, and finds the ports among those of the settings before.
  std::optional<Problem> complete(KnownPorts before);

  Configuration configuration;
  ListenerFiles files;
  values::Exported exported;
  KnownPorts ports;
};

/// Reads the configuration's files again on a thread of its own, so that a slow disk delays no
/// master. It waits for that thread when it goes.
class Loader {
 public:
  /// Called on the thread that runs `io`.
  using Handler = std::function<void(Expected<Loaded>)>;

  Loader(asio::io_context& io, std::string path);

  const std::string& path() const { return path_; }
  void load(KnownPorts ports, Handler handler);

 private:
  Expected<Loaded> read(KnownPorts ports) const;

  asio::io_context& io_;
  std::string path_;
  asio::thread_pool thread_{1};
};

/// Words for an exception that a want of threads, descriptors or memory has caused.
Problem shortage(const std::exception& error);

}  // namespace rtugate
