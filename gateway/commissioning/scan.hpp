#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "common/base/expected.hpp"
#include "config/settings.hpp"
#include "gateway/commissioning/identification.hpp"

namespace rtugate {

struct ScanPlan {
  std::string serial;
  /// Without a polarity, the scan tries both until a device answers.
  DirectionSettings direction;
  std::vector<Address> addresses;
  /// Each address is tried with each, in this order.
  std::vector<Wire> wires;
  Duration timeout{};
};

struct FoundDevice {
  Address address{};
  Wire wire;
  /// From the start of the request to the end of the reply.
  Duration round_trip{};
  bool swapped_crc = false;
  Identification identification;
};

struct Findings {
  std::vector<FoundDevice> devices;
  /// The plan's, with the polarity at which they answered.
  DirectionSettings direction;
  bool adapter_echoes = false;
  /// Whether the whole plan was carried out.
  bool is_complete = false;
  /// What ended the scan early, unless the user did.
  std::optional<Problem> problem;
};

struct ScanProgress {
  Wire wire;
  DirectionSettings direction;
  Address address{};
  /// The part of the plan, from 0 to 1.
  double done = 0;
};

/// How a scan keeps in touch with its user.
struct ScanListener {
  /// Before each address.
  std::function<void(const ScanProgress&)> progress;
  std::function<void(const FoundDevice&)> found;
  std::function<void(const std::string&)> remark;
  std::function<bool()> is_cancelled;
};

/// Looks for devices, with reads only. A problem means that the port could not be opened, or
/// takes nothing of the plan.
Expected<Findings> scan(const ScanPlan& plan, const ScanListener& listener);

}  // namespace rtugate
