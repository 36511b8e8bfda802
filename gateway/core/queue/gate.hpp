#pragma once

#include <map>
#include <utility>

#include "gateway/core/device/devices.hpp"
#include "gateway/core/queue/job.hpp"

namespace rtugate {

/// Until when the job has to wait for its device, and why.
Wait wait_of(const Job& job, const Device& device, Time now);

inline bool is_held_by_owed_reply(const Wait& wait, Time now) {
  return wait.reason == Wait::Reason::owed_reply && wait.until > now;
}

/// Adds what a job has to wait for because of others, for one choice. Jobs come in the order
/// of arrival.
class Gate {
 public:
  Gate(const Jobs& jobs, Devices& devices, Time now);

  /// Gives its wait, and notes what later jobs must wait for because of it.
  Wait hold_back(const Job& job);

 private:
  /// A device and a function: the requests whose replies can be confused.
  using Kind = std::pair<Address, std::uint8_t>;

  static Kind kind_of(const Job& job) { return {job.request.address, job.request.pdu[0]}; }

  Devices& devices_;
  Time now_;
  /// The read whose reply was last doubtful. If others went between its tries, each would only cast
  /// doubt on the next.
  std::map<Kind, const Job*> counting_;
  /// Until then a read waits for an owed reply. Repeats of that one's read would keep it owed.
  std::map<Kind, Time> held_until_;
};

}  // namespace rtugate
