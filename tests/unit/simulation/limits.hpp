#pragma once

#include "tests/unit/simulation/history.hpp"

namespace rtugate::test {

/// Traces a wrong reply of one device to its source, to see whether rules/limits.md admits it.
/// It goes by what was on the wire, never by what the gateway believed.
class Limits {
 public:
  Limits(const Scenario& scenario, const History& history, Address address)
      : scenario_(scenario),
        line_(scenario.line),
        history_(history),
        address_(address),
        exchanges_(history.of(address)) {}

  /// The limit, if any, within which a reply that had come by then was taken for the victim's.
  std::optional<Limit> excusing(const Exchange& victim, const Data& reply, Time until) const;
  /// Whether the true reply reached the gateway undamaged, and ended in that span.
  bool came_whole(const Exchange& exchange, Time from, Time until) const;

 private:
  std::optional<Limit> of_late_reply(const Exchange& source, const Exchange& victim) const;
  std::optional<Limit> of_unsent_frame(const Exchange& victim, const Data& reply, Time until) const;
  bool is_anothers_forgotten_reply(const Exchange& victim, const Data& reply, Time until) const;
  bool is_echo_unknown(const Exchange& write) const;
  bool was_cut_by_a_request(const Exchange& exchange) const;
  bool is_forgotten(const Exchange& late) const;
  bool is_evidence_faked(const Exchange& first, const Exchange& victim) const;
  bool is_news(const Exchange& exchange) const;
  const Exchange* overlapped_by(const Exchange& exchange) const;
  Time arrival(const Exchange& exchange) const;
  Data frame_in(const Data& bytes, Bytes pdu) const;

  const Scenario& scenario_;
  const LineSettings& line_;
  const History& history_;
  Address address_;
  std::span<const Exchange> exchanges_;
};

}  // namespace rtugate::test
