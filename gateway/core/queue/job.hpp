#pragma once

#include <cstdint>
#include <list>
#include <optional>

#include "gateway/core/request.hpp"

namespace rtugate {

/// A request in a line's queue. It keeps its place there while it is on the wire, so that a retry
/// cannot be passed by what must come after it.
struct Job {
  Request request;
  std::uint64_t id = 0;
  bool is_write = false;
  /// When it is refused, unless it is on the wire then.
  Time deadline;

  bool on_wire = false;
  bool is_complete = false;
  std::optional<Time> first_sent;
  /// What became of its last transmission. With one, it can no longer be said not to have gone out.
  std::optional<Outcome> last_failure;
  int error_retries_used = 0;
  int timeout_retries_used = 0;
  bool resent_after_reconnect = false;

  /// It was part of a merged read that failed.
  bool must_go_unmerged = false;
  /// It may go out to an offline device, to see whether that is back.
  bool has_probe_turn = false;
  /// The master's rule revision that last permitted it.
  unsigned permitted_by = 0;
  /// Its master's, or that of an urgent job that must wait for it.
  Priority priority = Priority::normal;

  std::uint64_t master_id() const { return request.master->identity().id; }
};

/// In the order of arrival.
using Jobs = std::list<Job>;

}  // namespace rtugate
