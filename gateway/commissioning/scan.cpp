#include "gateway/commissioning/scan.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "gateway/commissioning/prober.hpp"

namespace rtugate {
namespace {

/// Holding register 0. A device that lacks it answers with an exception, which is just as good.
const Pdu probe{3, 0, 0, 0, 1};
/// For a device that has given a sign of life, and for late replies at the end of a pass.
constexpr Duration long_timeout = 1500ms;

bool is_answer(const Result& result) {
  return result.outcome == Outcome::ok || result.outcome == Outcome::device_exception;
}

class Scan {
 public:
  Scan(const ScanPlan& plan, const ScanListener& listener, std::unique_ptr<SerialDevice> device)
      : plan_(plan), listener_(listener), prober_(std::move(device)) {}

  Findings run() {
    bool skipped_a_pass = false;
    for (const Wire& wire : plan_.wires) {
      if (is_over()) break;
      wire_ = wire;
      if (const auto problem = prober_.set_wire(wire)) {
        listener_.remark("skipped: " + problem->message);
        skipped_a_pass = true;
      } else {
        pass();
      }
      ++passes_done_;
    }
    findings_.adapter_echoes = prober_.adapter_echoes();
    findings_.is_complete = !is_over() && !skipped_a_pass;
    return findings_;
  }

 private:
  bool is_over() const { return findings_.problem || listener_.is_cancelled(); }

  /// A device that ignores parity would otherwise be found with every format.
  bool is_found(Address address) const {
    return std::ranges::any_of(findings_.devices, [&](const FoundDevice& device) {
      return device.address == address && device.wire.baud == wire_.baud;
    });
  }

  void pass() {
    const auto count = static_cast<double>(plan_.addresses.size());
    double tried = 0;
    for (const Address address : plan_.addresses) {
      if (is_over()) return;
      listener_.progress(
          wire_, address,
          (passes_done_ + tried++ / count) / static_cast<double>(plan_.wires.size()));
      if (!is_found(address)) try_address(address, plan_.timeout);
    }
    if (!is_over()) findings_.problem = prober_.listen(long_timeout);
    follow_signs();
  }

  void follow_signs() {
    const Prober::Signs signs = prober_.signs();
    for (const Address address : plan_.addresses) {
      if (is_over() || is_found(address) || !signs.addresses.contains(address)) continue;
      const Outcome outcome = try_address(address, std::max(plan_.timeout, long_timeout));
      if (outcome != Outcome::damaged) continue;
      listener_.remark(fmt::format(
          "address {} at {} brings only damaged replies: two devices may have it, the format may "
          "be another, or the wires A and B may be swapped",
          number(address), to_string(wire_)));
    }
    if (signs.other_master) {
      listener_.remark(fmt::format("another master is sending at {}, so devices may be missed",
                                   to_string(wire_)));
    }
  }

  Outcome try_address(Address address, Duration timeout) {
    FoundDevice device{address, wire_};
    device.swapped_crc = prober_.signs().swapped_crcs.contains(address);
    const Time asked = Clock::now();
    const Result result = ask(device, probe, timeout);
    if (!is_answer(result)) return result.outcome;
    device.round_trip = Clock::now() - asked;
    identify(device);
    findings_.devices.push_back(device);
    listener_.found(device);
    return result.outcome;
  }

  void identify(FoundDevice& device) {
    const Duration timeout = std::max<Duration>(500ms, 2 * device.round_trip);
    for (const Pdu& request : {identification_request, server_id_request}) {
      if (is_over()) return;
      const Result result = ask(device, request, timeout);
      if (result.outcome != Outcome::ok) continue;
      device.identification = parse_identification(result.reply);
      return;
    }
  }

  Result ask(const FoundDevice& device, const Pdu& request, Duration timeout) {
    const auto result = prober_.ask(device.address, request, timeout, device.swapped_crc);
    if (result) return *result;
    findings_.problem = result.problem();
    return {Outcome::interrupted};
  }

  const ScanPlan& plan_;
  const ScanListener& listener_;
  Prober prober_;
  Wire wire_;
  int passes_done_ = 0;
  Findings findings_;
};

}  // namespace

Expected<Findings> scan(const ScanPlan& plan, const ScanListener& listener) {
  auto device = SerialDevice::open(plan.serial, plan.wires.front(), plan.direction);
  if (!device) return device.problem();
  return Scan(plan, listener, std::move(*device)).run();
}

}  // namespace rtugate
