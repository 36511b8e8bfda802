#pragma once

#include <memory>
#include <string>

#include "common/base/background_writer.hpp"
#include "common/base/expected.hpp"
#include "gateway/core/master.hpp"
#include "gateway/core/outcome.hpp"
#include "gateway/network/open_requests.hpp"

namespace rtugate {

/// A file with one line of JSON for each write. A slow or full disk costs records, never requests.
class AuditLog {
 public:
  static Expected<std::shared_ptr<AuditLog>> open(const std::string& path);
  /// Takes the descriptor over.
  AuditLog(int descriptor, const std::string& path);

  /// False if the record was lost.
  bool record(const Master& master, const std::string& rule, const OpenRequest& request,
              const Result& result);
  void flush() { writer_.flush(1s); }

 private:
  BackgroundWriter writer_;
};

}  // namespace rtugate
