#pragma once

#include <condition_variable>
#include <functional>
#include <list>
#include <mutex>
#include <string>
#include <thread>

#include "gateway/monitor/http/http_server.hpp"

namespace rtugate {

/// Makes the replies that take long, one at a time and on a thread of its own. All who wait for the
/// same one share it, so a crowd costs no more time or memory than one client.
class Reporter {
 public:
  using Make = std::function<HttpReply()>;

  Reporter();
  Reporter(const Reporter&) = delete;
  Reporter& operator=(const Reporter&) = delete;
  ~Reporter() { stop(); }

  /// Orders of one `subject` are the same. The reply is begun after this call.
  void order(const std::string& subject, Make make, HttpServer::Respond respond);
  /// Returns when all have had a reply. Later orders fail at once.
  void stop();

 private:
  struct Order {
    std::string subject;
    Make make;
    std::vector<HttpServer::Respond> clients;
  };

  void run();

  std::mutex mutex_;
  std::condition_variable changed_;
  std::list<Order> orders_;
  bool is_stopping_ = false;
  std::thread thread_;
};

}  // namespace rtugate
