#pragma once

#include <array>
#include <functional>
#include <map>
#include <mutex>

#include "gateway/core/network_observer.hpp"
#include "gateway/monitor/events/master_events.hpp"
#include "gateway/monitor/records/line_record.hpp"
#include "gateway/monitor/records/listener_record.hpp"

namespace rtugate {

struct ConnectedMaster {
  std::shared_ptr<const Master> master;
  Time since;
};

struct NetworkStats {
  std::size_t connections = 0;
  std::array<std::uint64_t, rejection_names.size()> rejected{};
  std::map<Outcome, std::uint64_t> refused{
      {Outcome::no_route, 0}, {Outcome::denied, 0}, {Outcome::invalid, 0}};
  /// By rule name, and by outcome.
  std::map<std::string, std::array<std::uint64_t, outcome_names.size()>, std::less<>> requests;
  std::vector<CertificateExpiry> certificates;
  std::uint64_t audit_records_lost = 0;
  Evidence evidence;
};

/// All that is kept about the front end.
class NetworkRecord : public NetworkObserver {
 public:
  using FindLine = std::function<std::shared_ptr<LineRecord>(std::string_view name)>;

  NetworkRecord(FindLine find_line, std::shared_ptr<EventList> events)
      : find_line_(std::move(find_line)), events_(std::move(events)) {}

  void apply(const Settings& settings);
  /// Call it about once a second.
  void review(Time now);
  NetworkStats stats() const;
  /// Those with these ids, and then the oldest others up to `limit` in all.
  std::map<std::uint64_t, ConnectedMaster> masters(const std::vector<std::uint64_t>& ids,
                                                   std::size_t limit) const;
  /// The serial ones, by name.
  using Listeners = std::map<std::string, std::shared_ptr<ListenerRecord>, std::less<>>;
  Listeners listeners() const;

  void master_connected(const std::shared_ptr<const Master>& master, Time at) override;
  void master_disconnected(const Master& master) override;
  void connection_rejected(Rejection reason, const Master::Identity& master,
                           std::string_view why) override;
  void request_refused(Unit unit, Outcome outcome, Time at) override;
  void request_ended(const Master& master, std::string_view rule, Unit unit, Bytes pdu,
                     Outcome outcome, Time at) override;
  void master_gave_up(std::string_view line, Address address, Duration waited, Time at) override;
  void serial_master_gave_up(std::string_view line, Address address, const MissedTurn& turn,
                             Time at) override;
  std::shared_ptr<LineObserver> port_observer(std::string_view listener) override;
  void certificates_loaded(const std::vector<CertificateExpiry>& expiries) override;
  void audit_record_lost() override;

 private:
  /// A serial master is not while its port is down.
  bool is_connected(const Master& master) const;

  FindLine find_line_;
  std::shared_ptr<EventList> events_;
  mutable std::mutex mutex_;
  NetworkStats stats_;
  std::map<std::uint64_t, ConnectedMaster> masters_;
  Listeners listeners_;
  MasterEvents master_events_{*events_};
  Repeats unit_events_;
};

}  // namespace rtugate
