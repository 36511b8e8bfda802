#pragma once

#include <optional>
#include <vector>

#include "gateway/core/queue/next_try.hpp"
#include "gateway/core/queue/queue.hpp"
#include "gateway/core/queue/read_sharing.hpp"
#include "gateway/core/queue/scheduler.hpp"

namespace rtugate {

/// Chooses a line's next transaction, and hands its result to the jobs that it serves.
class Sender {
 public:
  Sender(const LineContext& line, Devices& devices, Probes& probes, Queue& queue)
      : line_(line), devices_(devices), probes_(probes), queue_(queue) {}

  /// What is to go on the wire next.
  struct Next {
    /// If that is still to come, the rest is empty.
    Time due = never;
    /// A marker, a probe or a refresh; or else the job that has been chosen.
    std::optional<Transmission> own;
    Scheduler::Choice choice;
    /// From when on a probe is in the way of something useful.
    Time work_due = never;

    Address address() const { return own ? own->address : choice.address; }
  };
  /// Only while nothing is on the wire, and after `Queue::review`.
  Next choose(Time now);
  /// Puts it on the wire, a job with the reads that can share it.
  Transmission start(const Next& next, Time now);
  void sent(Time at);
  void not_sent(const Transmission& transmission, Time now);
  /// Completes the batch, or lets it wait for another try.
  void finish(const Ending& ending, Time now);
  /// Completes the batch. Its transaction goes on.
  void interrupt(Time now);

 private:
  using Saving = Queue::Saving;

  Device& device_of(const Job& job) const { return devices_[job.request.address]; }
  Refresh plan_refresh(Time now);
  Transmission own_read(Address address, Bytes read, Purpose purpose) const;
  Transmission start_job(Time now);
  void report(const Ending& ending, Time now);
  void finish_own_read(const Ending& ending, Time now);
  void finish(Job& job, const Ending& ending, Time now);
  void answer(Job& job, const Result& result, Time now);
  void wait_again(Job& job, Outcome failure, NextTry why, Time now);

  const LineContext& line_;
  Devices& devices_;
  Probes& probes_;
  Queue& queue_;
  Scheduler scheduler_{line_.settings};
  Scheduler::Choice choice_;
  Batch batch_;
  std::vector<const Request*> reported_requests_;
};

}  // namespace rtugate
