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
  const EventList& events;
  std::shared_ptr<const std::string> configuration;
  std::shared_ptr<const std::vector<MappedDevice>> mapped_devices =
      std::make_shared<std::vector<MappedDevice>>();
};

std::string metrics_text(const Records& records, Time now);
std::string status_json(const Records& records, Time now);
/// The newest entries with an id above `after`, oldest first.
std::string traffic_json(const Records& records, std::uint64_t after);
/// Those with an id above `after`, oldest first.
std::string events_json(const Records& records, std::uint64_t after);
std::string capture_pcapng(const Records& records);

}  // namespace rtugate
