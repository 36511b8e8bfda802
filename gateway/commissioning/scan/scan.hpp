#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "common/base/expected.hpp"
#include "common/modbus/functions.hpp"
#include "config/settings.hpp"
#include "gateway/commissioning/scan/identification.hpp"
#include "gateway/commissioning/scan/scan_master.hpp"

namespace rtugate {

/// The register that each address is asked for.
struct AskedRegister {
  /// Holding or input registers.
  Table table = Table::holding_registers;
  std::uint16_t address = 0;
};

/// "holding register 0".
std::string to_string(const AskedRegister& asked);

/// For one port.
struct ScanPlan {
  /// The name, the port, the framing and the direction control. Without a polarity, the scan tries
  /// both until a device answers. Its wire is what a configuration for it need not name.
  LineSettings line;
  std::vector<Address> addresses;
  /// Each address is tried with each, in this order. A far end has one, which is only for timing.
  std::vector<Wire> wires;
  Duration timeout{};
  AskedRegister asked;

  /// "address 7 at 9600 8E1", without the wire where the scan does not set it.
  std::string name_of(Address address, const Wire& wire) const;
};

struct FoundDevice {
  Address address{};
  Wire wire;
  /// From the start of the request to the end of the reply.
  Duration round_trip{};
  Habits habits;
  Identification identification;
};

struct Findings {
  std::vector<FoundDevice> devices;
  /// The plan's, with the polarity at which they answered.
  DirectionSettings direction;
  /// Those of the plan that the port takes.
  std::vector<Wire> wires;
  bool adapter_echoes = false;
  /// Whether the whole plan was carried out, as far as the port allows.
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
