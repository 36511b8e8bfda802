#pragma once

#include <cstddef>
#include <cstdint>
#include <list>
#include <optional>

#include "gateway/core/request.hpp"

namespace rtugate {

/// A master's priority, and one below all of them for reads that are probably wanted no more.
enum class Rank : std::size_t { unwanted, low, normal, high };
inline constexpr std::size_t rank_count = 4;

constexpr std::size_t index_of(Rank rank) { return static_cast<std::size_t>(rank); }

/// What a request's transmissions have come to so far.
struct Tries {
  std::optional<Time> first_sent;
  Time last_sent = long_ago;
  /// With one, it can no longer be said not to have gone out.
  std::optional<Outcome> last_failure;
  /// Its next try is not one of the configured retries.
  bool is_asked_again = false;
  int error_retries = 0;
  int timeout_retries = 0;
  bool resent_after_reconnect = false;
  /// When it first went out, its device may have been busy with a late reply until then.
  Time device_busy_until = long_ago;
  /// It has met silence, and its next try waits for that reply or that time.
  bool awaits_late_reply = false;
  /// Its reply was doubtful, and the count of its device's replies goes on with its next try.
  bool is_counting = false;
};

/// A request in a line's queue. It keeps its place there while it is on the wire, so that a retry
/// cannot be passed by what must come after it.
struct Job {
  Request request;
  std::uint64_t id = 0;
  bool is_write = false;
  /// When it is refused, unless it is on the wire then.
  Time deadline;
  /// Its own, or that of an urgent job that must wait for it.
  Rank rank = Rank::normal;
  /// The master's rule revision that last permitted it.
  unsigned permitted_by = 0;
  /// Stands for its master's host and rule, which share the line as one.
  std::uint64_t host = 0;
  /// It may go out all the same, where the gateway can send no probe for it.
  bool is_expected_to_fail = false;

  bool on_wire = false;
  bool is_complete = false;
  Tries tries;

  std::uint64_t master_id() const { return request.master->identity().id; }
};

/// In the order of arrival.
using Jobs = std::list<Job>;

}  // namespace rtugate
