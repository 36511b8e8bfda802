#pragma once

#include <memory>
#include <optional>

#include "gateway/core/network_observer.hpp"
#include "gateway/core/router.hpp"
#include "gateway/masters/audit_log.hpp"
#include "gateway/masters/open_requests.hpp"

namespace rtugate {

/// Where the sessions of all masters report. A reload changes it in place.
struct Recorders {
  NetworkObserver& observer;
  /// Null without one.
  std::shared_ptr<AuditLog> audit_log;
};

/// What becomes of one master's requests, however it is connected: its rule and its routes decide,
/// and each result is recorded and turned into a reply. It is used on the network thread.
class Dispatcher {
 public:
  /// `router` is its listener's, and empty once that has been closed.
  Dispatcher(std::shared_ptr<Master> master, const std::optional<Router>& router,
             const Recorders& recorders)
      : master_(std::move(master)),
        rule_(master_->rule()),
        router_(router),
        recorders_(recorders) {}

  Master& master() const { return *master_; }
  void set_master(std::shared_ptr<Master> master) { master_ = std::move(master); }
  Target target_of(Unit unit, Bytes pdu) const;

  /// Hands the request to its lines, on whose thread `done` then runs. Or gives why it is refused.
  std::optional<Outcome> dispatch(OpenRequest& request, Completion::Handler done, Time now) const;
  /// Gives the request its reply. A master that `needs_reply` gets one even if its rule says
  /// "silence".
  void complete(OpenRequest& request, const Result& result, bool needs_reply = false);

 private:
  const Destination* destination_of(Unit unit, Bytes pdu) const;
  std::optional<Outcome> refusal_of(const Query& query, const Destination* destination) const;

  std::shared_ptr<Master> master_;
  /// The last that it had, for the record of what a reload took from it.
  std::shared_ptr<const MasterRule> rule_;
  const std::optional<Router>& router_;
  const Recorders& recorders_;
};

}  // namespace rtugate
