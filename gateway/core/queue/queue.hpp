#pragma once

#include <cstddef>

#include "gateway/core/bus/bus.hpp"
#include "gateway/core/queue/next_try.hpp"
#include "gateway/core/queue/probes.hpp"
#include "gateway/core/queue/read_sharing.hpp"
#include "gateway/core/queue/scheduler.hpp"
#include "gateway/core/queue/waiting_room.hpp"

namespace rtugate {

/// A line's requests, from their arrival to their completion. queue.cpp has the part before the
/// wire: which need not go out, and which goes next. queue_wire.cpp has the part on and after it.
class Queue {
 public:
  Queue(const LineContext& line, Devices& devices) : line_(line), devices_(devices) {}

  void add(Request request, Time now);
  /// Completes a request that never enters the queue.
  void turn_away(Request request, Outcome outcome, Time now);
  /// Completes every job that need not, or may not, wait any more, and ranks the others anew.
  void review(Time now);
  /// Completes every waiting job.
  void refuse_all(Outcome outcome, Time now);
  /// Completes those on the wire. Their transaction goes on.
  void interrupt(Time now);
  /// Drops the probes that wait.
  void settings_changed() { probes_.clear(); }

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
  /// Only while nothing is on the wire, and after a `review`.
  Next choose(Time now);
  /// Puts it on the wire, a job with the reads that can share it.
  Transmission start(const Next& next, Time now);
  void sent(Time at);
  void not_sent(const Transmission& transmission, Time now);
  /// Completes the batch, or lets it wait for another try.
  void finish(const Ending& ending, Time now);
  /// Gives a late reply to a job that was waiting to ask the same when it arrived. That may be long
  /// ago, if it stood behind a part of another frame.
  void take_late_reply(const Transmission& asked, const Result& result, Time arrived, Time now);

  std::size_t waiting() const { return room_.size() - batch_.jobs.size(); }
  /// No job expires before this.
  Time next_deadline() const { return next_deadline_; }

 private:
  using Saving = CompletedRequest::Saving;

  Device& device_of(const Job& job) { return devices_[job.request.address]; }
  bool settle_without_wire(Job& job, Time now);
  bool may_go_though_hopeless(Job& job, Time now);
  std::optional<Values::Recalled> recall(const Job& job, Time now);
  Rank rank_of(const Job& job, Time now);
  bool make_room_for(const Job& job, Time now);
  Devices::Refresh next_refresh(Time now);
  Transmission own_read(Address address, Bytes read, Purpose purpose);
  bool may_finish_count(Job& job, Time now);
  void clear_the_way_for_broadcasts(Time now);

  Transmission start_job(Time now);
  void report(const Ending& ending, Time now);
  void note_time(const Ending& ending, Time now);
  void finish_own_read(const Ending& ending, Time now);
  void finish(Job& job, const Ending& ending, Time now);
  void answer(Job& job, const Result& result, Time now);
  void wait_again(Job& job, Outcome failure, NextTry why, Time now);

  void refuse(Job& job, Outcome outcome, Time now);
  void complete(Job& job, const Result& result, Saving saving, Time now);
  void watch_deadline(const Job& job);
  void tidy();
  void report_length();

  const LineContext& line_;
  Devices& devices_;
  WaitingRoom room_;
  Scheduler scheduler_{line_.settings};
  Probes probes_{devices_};
  std::uint64_t next_id_ = 1;
  Time next_deadline_ = never;
  Time last_review_ = long_ago;
  std::size_t reported_length_ = 0;

  Scheduler::Choice choice_;
  Batch batch_;
  std::vector<const Request*> reported_requests_;
};

}  // namespace rtugate
