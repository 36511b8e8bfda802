#include "gateway/monitor/records/network_record.hpp"

namespace rtugate {

void NetworkRecord::apply(const Settings& settings) {
  const std::lock_guard lock(mutex_);
  auto before = std::exchange(stats_.denied, {});
  for (const MasterRule& rule : settings.masters) stats_.denied[rule.name] = before[rule.name];
  for (int unit = 0; unit < 256; ++unit) stats_.evidence.rule_out(Symptom::unrouted_unit, unit);
  Listeners known = std::exchange(listeners_, {});
  for (const ListenerSettings& listener : settings.listeners) {
    if (!listener.port) continue;
    auto& record = listeners_[listener.name] = known[listener.name];
    // The port that it had may still report.
    if (!record || record->stats().port != listener.port->serial)
      record = std::make_shared<ListenerRecord>();
    record->apply(*listener.port);
  }
}

NetworkRecord::Listeners NetworkRecord::listeners() const {
  const std::lock_guard lock(mutex_);
  return listeners_;
}

NetworkStats NetworkRecord::stats() const {
  const std::lock_guard lock(mutex_);
  NetworkStats copy = stats_;
  copy.connections = masters_.size();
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
  return chosen;
}

void NetworkRecord::master_connected(const std::shared_ptr<const Master>& master, Time at) {
  const std::lock_guard lock(mutex_);
  masters_[master->identity().id] = {master, at};
}

void NetworkRecord::master_disconnected(const Master& master) {
  const std::lock_guard lock(mutex_);
  masters_.erase(master.identity().id);
}

void NetworkRecord::connection_rejected(Rejection reason) {
  const std::lock_guard lock(mutex_);
  ++stats_.rejected[static_cast<std::size_t>(reason)];
}

void NetworkRecord::request_refused(Unit unit, Outcome outcome, Time at) {
  const std::lock_guard lock(mutex_);
  ++stats_.refused[outcome];
  if (outcome != Outcome::no_route) return;
  stats_.evidence.seen(Symptom::unrouted_unit, number(unit), {}, {}, at);
}

void NetworkRecord::request_denied(std::string_view rule) {
  const std::lock_guard lock(mutex_);
  ++stats_.denied[std::string(rule)];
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
