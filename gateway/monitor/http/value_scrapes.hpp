#pragma once

#include <cstdint>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "gateway/monitor/http/reporter.hpp"
#include "gateway/values/exported.hpp"

namespace rtugate {

/// Answers for the values of devices. No thread waits for one, so they hold up nothing else.
class ValueScrapes {
 public:
  enum class Form { prometheus, json };

  /// Leaves room among the server's clients for all other requests.
  static constexpr std::size_t max_waiting = HttpServer::max_waiting_clients / 2;

  ValueScrapes(values::Source source, Reporter& reporter)
      : source_(std::move(source)), reporter_(reporter) {}

  void answer(const HttpRequest& request, Form form, HttpServer::Respond respond);
  /// Fails those that wait, and all later ones.
  void stop();

 private:
  void deliver(std::uint64_t id, Form form,
               const std::shared_ptr<const values::Snapshot>& snapshot);

  values::Source source_;
  Reporter& reporter_;
  std::mutex mutex_;
  std::map<std::uint64_t, HttpServer::Respond> waiting_;
  std::uint64_t next_id_ = 0;
  bool is_stopped_ = false;
};

/// For Prometheus's `http_sd_configs`, under the host that the request names.
HttpReply value_targets(const HttpRequest& request, const std::vector<MappedDevice>& devices);

}  // namespace rtugate
