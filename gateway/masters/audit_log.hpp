#pragma once

#include <asio/io_context.hpp>
#include <map>
#include <memory>
#include <string>

#include "common/base/background_writer.hpp"
#include "common/base/descriptor.hpp"
#include "common/base/expected.hpp"
#include "common/base/rate_limit.hpp"
#include "gateway/core/network_observer.hpp"
#include "gateway/masters/open_requests.hpp"
#include "gateway/masters/timer.hpp"

namespace rtugate {

/// A file with one line of JSON for each write. A slow or full disk costs records, never requests.
class AuditLog : public std::enable_shared_from_this<AuditLog> {
 public:
  /// It waits for the disk, which nothing else here does.
  static Expected<Descriptor> open_file(const std::string& path);

  /// The observer hears of records that are lost.
  AuditLog(asio::io_context& io, Descriptor file, const std::string& path,
           NetworkObserver& observer);
  ~AuditLog();

  void record(const Master& master, const std::string& rule, const OpenRequest& request,
              const Result& result);
  void flush();

 private:
  class File;

  /// Those of one rule. They take no time on a wire, so nothing else bounds their rate.
  struct Refusals {
    static constexpr Duration interval = 10s;
    RateLimit limit{100, interval};
    std::uint64_t left_out = 0;
  };

  bool admit_refusal(const std::string& rule);
  void record_what_was_left_out();
  void write(const std::string& line);

  std::shared_ptr<File> file_;
  BackgroundWriter writer_;
  std::map<std::string, Refusals> refusals_;
  Timer count_due_;
};

}  // namespace rtugate
