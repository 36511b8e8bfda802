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
  bool adapter_echoes = false;
  /// Whether the whole plan was carried out.
  bool is_complete = false;
  /// What ended the scan early, unless the user did.
  std::optional<Problem> problem;
};

/// How a scan keeps in touch with its user.
struct ScanListener {
  /// Before each address, with the part of the plan that is done, from 0 to 1.
  std::function<void(const Wire&, Address, double done)> progress;
  std::function<void(const FoundDevice&)> found;
  std::function<void(const std::string&)> remark;
  std::function<bool()> is_cancelled;
};

/// Looks for devices, with reads only. A problem means that the port could not be opened.
Expected<Findings> scan(const ScanPlan& plan, const ScanListener& listener);

}  // namespace rtugate
