#pragma once

#include "gateway/core/bus/bus.hpp"
#include "gateway/core/queue/job.hpp"

namespace rtugate {

/// Why a request goes out once more.
enum class NextTry {
  none,
  /// The settings grant it, and it may wait for `queue_timeout` anew.
  retry,
  /// Its cut from a longer read has to be checked.
  alone,
  /// Its reply was doubtful, and it goes as often as its first `queue_timeout` allows.
  for_certainty,
  /// It was overdue, but has not had its full timeout.
  for_full_time,
  /// It met silence while its device may have been busy with a late reply.
  after_late_reply,
};

/// What follows a transmission of the job's own PDU. A retry that it grants counts as used.
NextTry grant_next_try(Job& job, const Ending& ending, const Device& device, Framing framing);

}  // namespace rtugate
