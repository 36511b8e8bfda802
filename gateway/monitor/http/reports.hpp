#pragma once

#include <memory>
#include <string>
#include <vector>

#include "gateway/monitor/records/line_record.hpp"
#include "gateway/monitor/records/network_record.hpp"

// The bodies of the HTTP replies.
namespace rtugate {

struct Records {
  std::string version;
  Time started;
  bool last_reload_successful;
  std::vector<std::shared_ptr<LineRecord>> lines;
  const NetworkRecord& network;
};

std::string metrics_text(const Records& records);
std::string status_json(const Records& records, Time now);
/// The newest entries with an id above `after`, oldest first.
std::string traffic_json(const Records& records, std::uint64_t after);
std::string capture_pcapng(const Records& records);

/// The time since the Unix epoch at which `Clock` began.
inline Duration unix_offset() {
  return std::chrono::system_clock::now().time_since_epoch() - Clock::now().time_since_epoch();
}

}  // namespace rtugate
