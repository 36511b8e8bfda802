#include "gateway/commissioning/scan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "gateway/commissioning/prober.hpp"

namespace rtugate {
namespace {

/// Holding register 0. A device that lacks it answers with an exception, which is just as good.
const Pdu probe{3, 0, 0, 0, 1};
/// For a device that has given a sign of life, and for late replies at the end of a pass.
constexpr Duration long_timeout = 1500ms;

/// If noise at so many addresses was no device, it is the line's, and is not followed any further.
constexpr int max_noisy_addresses = 2;

std::string remark_on(const Prober::Sign& sign) {
  switch (sign.kind) {
    case Discard::late:
    case Discard::unasked:
      return "sent a frame out of turn; if it is slow, try a longer --timeout-ms";
    case Discard::other_address:
      return fmt::format("is silent, but address {} answers in its place", number(sign.sender));
    case Discard::other_master:
      return "is asked by another master, so devices may be missed";
    case Discard::noise:
      return "brings noise: the baud rate or format may be another, A and B may be swapped, or the "
             "bus may lack bias";
    default:
      return "brings only damaged replies: two devices may have it, or the line is disturbed";
  }
}

std::vector<DirectionSettings> directions_to_try(const DirectionSettings& planned) {
  if (planned.control == DirectionSettings::Control::automatic || planned.polarity)
    return {planned};
  std::vector<DirectionSettings> both(2, planned);
  both[0].polarity = DirectionSettings::Polarity::high;
  both[1].polarity = DirectionSettings::Polarity::low;
  return both;
}

/// Those that the port takes, with a remark for each other. If it takes none, the first refusal.
template <typename Setting, typename Apply>
Expected<std::vector<Setting>> those_taken(const std::vector<Setting>& settings, Apply apply,
                                           const ScanListener& listener) {
  std::vector<Setting> taken;
  std::vector<Problem> refusals;
  for (const Setting& setting : settings) {
    const std::optional<Problem> refusal = apply(setting);
    refusal ? refusals.push_back(*refusal) : taken.push_back(setting);
  }
  if (taken.empty()) return refusals.front();
  for (const Problem& refusal : refusals) listener.remark("skipped: " + refusal.message);
  return taken;
}

class Scan {
 public:
  Scan(const ScanPlan& plan, const ScanListener& listener, std::unique_ptr<SerialDevice> device)
      : plan_(plan), listener_(listener), prober_(std::move(device)) {}

  Expected<Findings> run() {
    auto directions = those_taken(directions_to_try(plan_.direction),
                                  std::bind_front(&Prober::set_direction, &prober_), listener_);
    if (!directions) return directions.problem();
    directions_ = *directions;
    auto wires = those_taken(plan_.wires, std::bind_front(&Prober::set_wire, &prober_), listener_);
    if (!wires) return wires.problem();

    findings_.direction = plan_.direction;
    wires_left_ = wires->size();
    for (const Wire& wire : *wires) {
      --wires_left_;
      scan_at(wire);
    }
    // The transceiver is left receiving, as far as that is known.
    prober_.set_direction(directions_.front());
    findings_.is_complete = !is_over() && wires->size() == plan_.wires.size();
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

  /// A pass with each direction, until a device shows which is right.
  void scan_at(const Wire& wire) {
    wire_ = wire;
    for (std::size_t index = 0; index < directions_.size() && !is_over(); ++index) {
      const DirectionSettings direction = directions_[index];
      findings_.problem = prober_.set_direction(direction);
      if (!findings_.problem) findings_.problem = prober_.set_wire(wire);
      pass(direction, (wires_left_ + 1) * directions_.size() - index);
      ++passes_done_;
      findings_.adapter_echoes = prober_.adapter_echoes();
      if (findings_.devices.empty()) continue;
      findings_.direction = direction;
      directions_ = {direction};
    }
  }

  /// `passes_left` includes this one.
  void pass(const DirectionSettings& direction, std::size_t passes_left) {
    followed_.clear();
    noisy_addresses_ = 0;
    const auto count = static_cast<double>(plan_.addresses.size());
    double tried = 0;
    for (const Address address : plan_.addresses) {
      if (is_over()) return;
      listener_.progress(
          {wire_, direction, address,
           (passes_done_ + tried++ / count) / (passes_done_ + static_cast<double>(passes_left))});
      asked_at_[address] = Clock::now();
      if (!is_found(address)) try_device({address, wire_}, plan_.timeout);
      follow_signs();
    }
    if (!is_over()) findings_.problem = prober_.listen(long_timeout);
    follow_signs();
  }

  /// Asks again, with patience, where something came that was no answer.
  void follow_signs() {
    for (const Prober::Sign& sign : prober_.take_signs()) {
      const bool is_noise = sign.kind == Discard::noise;
      if (is_noise && noisy_addresses_ >= max_noisy_addresses) continue;
      if (is_found(sign.address) || !followed_.emplace(sign.address, sign.kind).second) continue;
      const auto asked = asked_at_.find(sign.address);
      if (asked != asked_at_.end() && sign.kind != Discard::other_master && !is_over()) {
        const Duration lateness = sign.kind == Discard::late ? sign.at - asked->second : 0s;
        try_device({.address = sign.address,
                    .wire = wire_,
                    .swapped_crc = sign.kind == Discard::swapped_crc},
                   std::max(plan_.timeout, std::clamp<Duration>(2 * lateness, long_timeout, 10s)));
      }
      if (is_found(sign.address)) continue;
      noisy_addresses_ += is_noise ? 1 : 0;
      const bool is_last = is_noise && noisy_addresses_ == max_noisy_addresses;
      listener_.remark(fmt::format("address {} at {} {}{}", number(sign.address), to_string(wire_),
                                   remark_on(sign), is_last ? ". Further noise is ignored" : ""));
    }
  }

  void try_device(FoundDevice device, Duration timeout) {
    const Time asked = Clock::now();
    if (!is_answer(ask(device, probe, timeout).outcome)) return;
    device.round_trip = Clock::now() - asked;
    identify(device);
    findings_.devices.push_back(device);
    listener_.found(device);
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
  /// Those that may still be the right one.
  std::vector<DirectionSettings> directions_;
  Wire wire_;
  std::size_t wires_left_ = 0;
  int passes_done_ = 0;
  std::map<Address, Time> asked_at_;
  /// In this pass.
  std::set<std::pair<Address, Discard>> followed_;
  int noisy_addresses_ = 0;
  Findings findings_;
};

}  // namespace

Expected<Findings> scan(const ScanPlan& plan, const ScanListener& listener) {
  auto device = SerialDevice::open(plan.serial, Framing::rtu);
  if (!device) return device.problem();
  (*device)->warn_if_console();
  return Scan(plan, listener, std::move(*device)).run();
}

}  // namespace rtugate
