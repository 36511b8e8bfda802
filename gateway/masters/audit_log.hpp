#pragma once

#include <memory>
#include <string>

#include "common/base/background_writer.hpp"
#include "common/base/expected.hpp"
#include "gateway/core/network_observer.hpp"
#include "gateway/masters/open_requests.hpp"

namespace rtugate {

/// A file with one line of JSON for each write. A slow or full disk costs records, never requests.
class AuditLog {
 public:
  class File;

  /// The observer hears of records that are lost.
  static Expected<std::shared_ptr<AuditLog>> open(const std::string& path,
                                                  NetworkObserver& observer);
  explicit AuditLog(const std::shared_ptr<File>& file);
  ~AuditLog();

  void record(const Master& master, const std::string& rule, const OpenRequest& request,
              const Result& result);
  void flush() { writer_.flush(1s); }

 private:
  std::shared_ptr<File> file_;
  BackgroundWriter writer_;
};

}  // namespace rtugate
