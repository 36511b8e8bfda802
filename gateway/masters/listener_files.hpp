#pragma once

#include <memory>
#include <string>
#include <vector>

#include "common/base/descriptor.hpp"
#include "common/base/expected.hpp"
#include "config/settings.hpp"

namespace rtugate {

class TlsContext;

/// What the listeners need from the file system. To get it may take any time, and any thread.
struct ListenerFiles {
  /// Loads certificates and keys, and sees that nothing is in a virtual port's way. Opens no port.
  static Expected<ListenerFiles> load(const Settings& settings);
  /// Not part of `load`, since it makes the file.
  std::optional<Problem> open_audit_log(const Settings& settings);

  /// One for each listener; null for one without TLS.
  std::vector<std::shared_ptr<TlsContext>> tls;
  Descriptor audit_log;
  std::vector<std::string> warnings;
};

}  // namespace rtugate
