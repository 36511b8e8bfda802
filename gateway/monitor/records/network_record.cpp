#include "gateway/monitor/records/network_record.hpp"

#include "common/base/log.hpp"
#include "common/modbus/request_words.hpp"

namespace rtugate {

void NetworkRecord::apply(const Settings& settings) {
  const std::lock_guard lock(mutex_);
  auto before = std::exchange(stats_.requests, {});
  for (const MasterRule& rule : settings.masters) stats_.requests[rule.name] = before[rule.name];
  for (int unit = 0; unit < 256; ++unit) stats_.evidence.rule_out(Symptom::unrouted_unit, unit);
  Listeners known = std::exchange(listeners_, {});
  for (const ListenerSettings& listener : settings.listeners) {
    if (!listener.port) continue;
    auto& record = listeners_[listener.name] = known[listener.name];
    // The port that it had may still report.
    if (!record || record->stats().port != listener.port->transport.path)
      record = std::make_shared<ListenerRecord>(events_);
    record->apply(*listener.port);
  }
}

void NetworkRecord::review(Time now) {
  const std::lock_guard lock(mutex_);
  master_events_.review(now);
  for (const auto& [name, listener] : listeners_) listener->review();
}

bool NetworkRecord::is_connected(const Master& master) const {
  const auto& name = master.identity().serial_listener;
  const auto listener = name ? listeners_.find(*name) : listeners_.end();
  return listener == listeners_.end() || listener->second->stats().up;
}

NetworkRecord::Listeners NetworkRecord::listeners() const {
  const std::lock_guard lock(mutex_);
  return listeners_;
}

NetworkStats NetworkRecord::stats() const {
  const std::lock_guard lock(mutex_);
  NetworkStats copy = stats_;
  copy.connections = masters_.size();
  for (const auto& [name, listener] : listeners_)
    copy.connections -= !listener->stats().up && copy.connections > 0 ? 1 : 0;
  return copy;
}

std::map<std::uint64_t, ConnectedMaster> NetworkRecord::masters(
    const std::vector<std::uint64_t>& ids, std::size_t limit) const {
  std::map<std::uint64_t, ConnectedMaster> chosen;
  const std::lock_guard lock(mutex_);
  for (const std::uint64_t id : ids) {
    if (const auto found = masters_.find(id); found != masters_.end()) chosen.insert(*found);
  }
  for (auto other = masters_.begin(); other != masters_.end() && chosen.size() < limit; ++other) {
    chosen.insert(*other);
  }
  std::erase_if(chosen, [this](const auto& entry) { return !is_connected(*entry.second.master); });
  return chosen;
}

void NetworkRecord::master_connected(const std::shared_ptr<const Master>& master, Time at) {
  const std::lock_guard lock(mutex_);
  masters_[master->identity().id] = {master, at};
  if (!master->identity().serial_listener)
    master_events_.active(master->identity(), rule_name(*master), at);
}

void NetworkRecord::master_disconnected(const Master& master) {
  const std::lock_guard lock(mutex_);
  masters_.erase(master.identity().id);
}

void NetworkRecord::connection_rejected(Rejection reason, const Master::Identity& master,
                                        std::string_view why) {
  const std::lock_guard lock(mutex_);
  ++stats_.rejected[static_cast<std::size_t>(reason)];
  if (!why.empty())
    master_events_.refused(master, "", [why] { return std::string(why); }, Clock::now());
}

void NetworkRecord::request_refused(Unit unit, Outcome outcome, Time at) {
  const std::lock_guard lock(mutex_);
  ++stats_.refused[outcome];
  if (outcome != Outcome::no_route) return;
  stats_.evidence.seen(Symptom::unrouted_unit, number(unit), {}, {}, at);
  for (const Advice& advice : stats_.evidence.take_news()) {
    log::warning("advice: {}", advice.text);
    // A master that walks all units must not displace the faults.
    if (unit_events_.admit(at)) events_->add({.kind = "advice", .text = advice.text});
  }
}

void NetworkRecord::request_ended(const Master& master, std::string_view rule, Unit unit, Bytes pdu,
                                  Outcome outcome, Time at) {
  const std::lock_guard lock(mutex_);
  if (const auto counts = stats_.requests.find(rule); counts != stats_.requests.end()) {
    ++counts->second[static_cast<std::size_t>(outcome)];
  }
  if (!master.identity().is_own()) master_events_.active(master.identity(), rule, at);
  if (outcome != Outcome::denied) return;
  const auto why = [&] {
    return fmt::format("its rule denies it to {} at unit {}", describe_request(pdu), number(unit));
  };
  master_events_.refused(master.identity(), rule, why, at);
}

void NetworkRecord::master_gave_up(std::string_view line, Address address, Duration waited,
                                   Time at) {
  if (const auto record = find_line_(line)) record->master_gave_up(address, waited, at);
}

void NetworkRecord::serial_master_gave_up(std::string_view line, Address address,
                                          const MissedTurn& turn, Time at) {
  if (const auto record = find_line_(line)) record->serial_master_gave_up(address, turn, at);
}

std::shared_ptr<LineObserver> NetworkRecord::port_observer(std::string_view listener) {
  const std::lock_guard lock(mutex_);
  return listeners_.at(std::string(listener));
}

void NetworkRecord::certificates_loaded(const std::vector<CertificateExpiry>& expiries) {
  const std::lock_guard lock(mutex_);
  stats_.certificates = expiries;
}

void NetworkRecord::audit_record_lost() {
  const std::lock_guard lock(mutex_);
  ++stats_.audit_records_lost;
}

}  // namespace rtugate
