#include "gateway/core/queue/probes.hpp"

#include <algorithm>
#include <utility>

#include "common/modbus/blocks.hpp"

namespace rtugate {
namespace {

constexpr int rest_per_probe = 12;
/// A master that polls in bursts pauses for less than this within one.
constexpr Duration idle_after = 100ms;
/// A read that nobody has asked for in so long is probed no more.
constexpr Duration wanted_for = 15min;

/// What it costs the device if it fails.
Duration cost_of_probe(const Device& device, Bytes read) {
  return device.settings().response_timeout + device.step_keeper().cost_of_silence(read);
}

}  // namespace

void Probes::Budget::pay(Duration cost, Time now) {
  if (cost == Duration{}) return;
  in_turn = std::max(out_of_turn, now);
  out_of_turn = in_turn + (rest_per_probe + 1) * cost;
}

void Probes::Budget::reprice(Duration cost, Time now) {
  in_turn = std::min(in_turn, now + (rest_per_probe + 1) * cost);
  out_of_turn = std::min(out_of_turn, std::max(in_turn, now) + (rest_per_probe + 1) * cost);
}

bool Probes::admit(Address address, Bytes read, Time now) {
  const Device& device = devices_[address];
  auto& [budget, reads] = refused_[address];
  budget.reprice(cost_of_probe(device, read), now);
  const Digest key = digest_of(read);
  if (!reads.contains(key)) {
    if (reads.size() >= ReadRecords::max_records) forget_needless(address, now);
    if (reads.size() >= ReadRecords::max_records) return false;
    const bool may_be_copied = device.settings().has_markers() && shareable_block(read);
    reads[key] = {
        {read.begin(), read.end()}, may_be_copied, device.facts().reads.of(read).last_tried};
  }
  Refused& refused = reads[key];
  refused.last_asked = now;
  if (std::exchange(refused.has_had_its_try, false) || refused.may_be_copied) return false;
  if (now < std::max(line_.in_turn, budget.in_turn)) return false;
  if (now < std::max(line_.out_of_turn, budget.out_of_turn) && !has_waited_longest(refused, now)) {
    return false;
  }
  // It keeps its own master from the next request, so all of its time counts.
  const DeviceSettings& settings = device.settings();
  if (devices_.is_line_of_use_beside(address)) {
    line_.pay((1 + settings.timeout_retries) * settings.response_timeout, now);
  }
  refused.last_tried = now;
  return true;
}

bool Probes::has_waited_longest(const Refused& read, Time now) const {
  return std::ranges::all_of(refused_, [&](const auto& device) {
    return std::ranges::none_of(device.second.reads, [&](const auto& other) {
      return other.second.last_tried < read.last_tried &&
             now - other.second.last_asked < wanted_for;
    });
  });
}

Probes::Next Probes::choose(Instead instead, Time now) {
  Next first = tries_ > 0 ? open_ : Next{};
  const auto rested_at = [&](Address address, Time due) {
    return std::max(due, devices_[address].facts().interval_ends());
  };
  if (tries_ > 0) first.due = rested_at(first.address, long_ago);
  for (auto& [address, of_device] : refused_) {
    if (tries_ > 0 || of_device.reads.empty()) continue;
    const Time due = rested_at(address, of_device.budget.out_of_turn);
    if (due >= first.due) continue;
    if (due <= now && line_.in_turn <= now) forget_needless(address, now);
    const Refused* oldest = nullptr;
    for (const auto& [digest, read] : of_device.reads) {
      if (!read.may_be_copied || read.has_had_its_try) continue;
      if (oldest == nullptr || read.last_tried < oldest->last_tried) oldest = &read;
    }
    if (oldest != nullptr) first = {address, Pdu(oldest->read), due};
  }
  if (first.due == never) return first;

  // A master waits for one probe at a time.
  if (instead != Instead::nothing && follows_probe_) return {};
  if (tries_ > 0) return first;
  first.due =
      std::max(first.due, instead == Instead::useful_work ? line_.out_of_turn : line_.in_turn);
  const Duration timeout = devices_[first.address].settings().response_timeout;
  const bool is_never_idle = busy_until_ - busy_from_ >= rest_per_probe * timeout;
  if (instead == Instead::useful_work && (!is_never_idle || now >= busy_until_ + idle_after))
    return {};
  if (instead == Instead::nothing && !is_never_idle)
    first.due = std::max(first.due, busy_until_ + idle_after);
  return first;
}

void Probes::forget_needless(Address address, Time now) {
  const Device& device = devices_[address];
  std::erase_if(refused_[address].reads, [&](const auto& entry) {
    const Refused& refused = entry.second;
    return now - refused.last_asked >= wanted_for ||
           !device.facts().is_expected_to_fail(refused.read);
  });
}

void Probes::start(const Next& probe, Time now) {
  unused_for_ = now - busy_until_;
  open_ = probe;
  ++tries_;
  waiting_since_ = copy_ended_ = never;
}

/// In a slow poll the wait is a small part of the time, and yet may cost each value. So a probe
/// that has cost one pays for the whole pause of that poll.
void Probes::note_too_late(Time received, Time now) {
  constexpr Duration longest_pause = 30s;
  if (received > copy_ended_ || received + idle_after < waiting_since_) return;
  line_.pay(std::min(std::exchange(unused_for_, {}), longest_pause), now);
}

void Probes::ended(const Ending& ending, bool is_masters_probe, Time now) {
  const Transmission& sent = ending.transmission;
  const bool is_copy = sent.purpose == Purpose::probe;
  const bool follows_idle_time = sent.started >= busy_until_ + idle_after;
  // A probe that a busy line has had to make room for leaves it no less busy.
  if (is_copy && !follows_idle_time && waiting_since_ <= now) busy_until_ = now;
  if (!is_copy && !is_masters_probe) {
    if (follows_idle_time) busy_from_ = sent.started;
    busy_until_ = now;
  } else if (ending.device_heard) {
    line_ = refused_[sent.address].budget = {};
    tries_ = 0;
  } else {
    failed(sent, now);
  }
  follows_probe_ = is_copy;
  if (is_copy) copy_ended_ = now;
}

void Probes::failed(const Transmission& probe, Time now) {
  const Device& device = devices_[probe.address];
  auto& [budget, reads] = refused_[probe.address];
  if (probe.purpose == Purpose::probe) {
    line_.pay(now - std::clamp(waiting_since_, probe.started, now), probe.started);
    if (tries_ > device.settings().timeout_retries) tries_ = 0;
  }
  const auto tried = reads.find(digest_of(probe.pdu));
  if (tried == reads.end()) return;
  budget.pay(cost_of_probe(device, probe.pdu), probe.started);
  tried->second.last_tried = now;
  // An offline device is probed between its masters' polls too, so that the next one finds it back.
  // A live one's read must be refused anew. In a slow poll it would else go each time, and the
  // reply that it leaves owed could keep out the read behind it for ever.
  tried->second.has_had_its_try = !device.health().is_offline();
}

void Probes::clear() {
  refused_.clear();
  tries_ = 0;
}

}  // namespace rtugate
