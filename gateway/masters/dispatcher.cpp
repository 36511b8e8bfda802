#include "gateway/masters/dispatcher.hpp"

#include "common/base/log.hpp"
#include "common/modbus/functions.hpp"
#include "common/modbus/request_words.hpp"
#include "gateway/core/access.hpp"

namespace rtugate {
namespace {

/// In place, so that doing it again allocates nothing.
void aim(Target& target, const Destination* destination) {
  if (destination == nullptr) {
    target = {};
    return;
  }
  target.address = destination->address;
  target.expects_reply = !destination->is_broadcast || destination->acknowledge;
  target.lines.clear();
  for (const LineEntry& line : destination->lines) target.lines.push_back(line.name);
}

}  // namespace

const Destination* Dispatcher::destination_of(Unit unit, Bytes pdu) const {
  return router_ ? router_->find(unit, pdu) : nullptr;
}

Target Dispatcher::target_of(Unit unit, Bytes pdu) const {
  Target target;
  aim(target, destination_of(unit, pdu));
  return target;
}

std::optional<Outcome> Dispatcher::dispatch(OpenRequest& request, Completion::Handler done,
                                            Time now) const {
  const Query& query = request.query;
  const Destination* destination = destination_of(query.unit, query.pdu);
  aim(request.target, destination);  // a reload may have come while it was held back
  if (const auto refusal = refusal_of(query, destination)) {
    recorders_.observer.request_refused(query.unit, *refusal, now);
    return refusal;
  }
  destination->send(master_, query.unit, query.pdu, request.received, request.demand,
                    Completion(std::move(done)));
  return std::nullopt;
}

std::optional<Outcome> Dispatcher::refusal_of(const Query& query,
                                              const Destination* destination) const {
  if (!is_valid_function(query.pdu[0])) return Outcome::invalid;
  const auto rule = master_->rule();
  const bool is_broadcast = destination != nullptr && destination->is_broadcast;
  if (!rule || !permits(*rule, query.unit, is_broadcast, query.pdu)) return Outcome::denied;
  if (is_cut_short(query.pdu)) return Outcome::invalid;
  if (destination == nullptr) return router_ ? Outcome::no_route : Outcome::port_down;
  return std::nullopt;
}

void Dispatcher::complete(OpenRequest& request, const Result& result, bool needs_reply) {
  const Query& query = request.query;
  request.is_complete = true;
  if (auto rule = master_->rule()) rule_ = std::move(rule);
  if (result.outcome != Outcome::broadcast || request.target.expects_reply) {
    const bool overrides = needs_reply && rule_->on_failure == OnFailure::silence;
    request.reply =
        reply_to(query.pdu, result, overrides ? OnFailure::exception : rule_->on_failure);
  }
  recorders_.observer.request_ended(*master_, rule_->name, query.unit, query.pdu, result.outcome,
                                    query.seen);
  if (result.outcome == Outcome::denied) {
    log::warning("master {}: the rule \"{}\" denied function {} to unit {}: {}", master_->peer(),
                 rule_->name, query.pdu[0], number(query.unit), describe_request(query.pdu));
  }
  if (recorders_.audit_log && !is_read(query.pdu)) {
    recorders_.audit_log->record(*master_, rule_->name, request, result);
  }
}

}  // namespace rtugate
