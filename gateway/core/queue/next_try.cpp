#include "gateway/core/queue/next_try.hpp"

#include <utility>

namespace rtugate {
namespace {

NextTry retry_if(bool granted) { return granted ? NextTry::retry : NextTry::none; }

NextTry grant_after_silence(Job& job, const Device& device) {
  Tries& tries = job.tries;
  if (tries.timeout_retries++ < device.settings().timeout_retries) return NextTry::retry;
  const bool may_have_been_busy = tries.first_sent < tries.device_busy_until &&
                                  !tries.awaits_late_reply && !job.is_expected_to_fail &&
                                  device.facts().can_ask_again(job.request.pdu);
  return may_have_been_busy ? NextTry::after_late_reply : NextTry::none;
}

}  // namespace

NextTry grant_next_try(Job& job, const Ending& ending, const Device& device, Framing framing) {
  const Outcome outcome = ending.result.outcome;
  const DeviceSettings& settings = device.settings();
  if (outcome == Outcome::interrupted) {
    // A Modbus TCP device may close an idle connection just as the request leaves.
    return retry_if(framing == Framing::mbap && !job.is_write &&
                    !std::exchange(job.tries.resent_after_reconnect, true));
  }
  if (job.is_write && (!settings.retry_writes || ending.stream_broken)) return NextTry::none;
  if (outcome == Outcome::doubtful && device.facts().can_ask_again(job.request.pdu)) {
    return NextTry::for_certainty;
  }
  if (ending.transmission.overdue_after && (outcome == Outcome::timeout || !ending.device_heard))
    return NextTry::for_full_time;
  if (ending.bus_jammed) return NextTry::none;
  if (outcome == Outcome::timeout) return grant_after_silence(job, device);
  return retry_if((outcome == Outcome::damaged || outcome == Outcome::doubtful) &&
                  job.tries.error_retries++ < settings.error_retries);
}

}  // namespace rtugate
