#pragma once

#include <map>
#include <utility>

#include "gateway/core/device/devices.hpp"
#include "gateway/core/queue/job.hpp"

namespace rtugate {

/// From when on the job need not wait for a reply that its device owes.
Time clear_at(const Job& job, const Device& device, Time now);

/// Tells when each job may go to its device, for one choice. It is asked in the order of arrival.
class Gate {
 public:
  Gate(const Jobs& jobs, Devices& devices, Time now);

  /// `never` for a job that waits for another.
  Time opens_for(const Job& job);

 private:
  /// A device and a function: the requests whose replies can be confused.
  using Kind = std::pair<Address, std::uint8_t>;

  static Kind kind_of(const Job& job) { return {job.request.address, job.request.pdu[0]}; }

  Devices& devices_;
  Time now_;
  /// The read whose reply was last doubtful. If others went between its tries, each would only cast
  /// doubt on the next.
  std::map<Kind, const Job*> counting_;
};

}  // namespace rtugate
