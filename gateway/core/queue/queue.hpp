#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "gateway/core/device/devices.hpp"
#include "gateway/core/queue/probes.hpp"
#include "gateway/core/queue/waiting_room.hpp"

namespace rtugate {

/// Holds a line's requests from their arrival to their completion. It admits and ranks them, and
/// ends those that need not go out or have waited too long. The `Sender` borrows the others.
class Queue {
 public:
  using Saving = CompletedRequest::Saving;

  Queue(const LineContext& line, Devices& devices, Probes& probes)
      : line_(line), devices_(devices), probes_(probes) {}

  void add(Request request, Time now);
  /// Completes a request that never enters the queue.
  void turn_away(Request request, Outcome outcome, Time now);
  /// Completes every job that need not, or may not, wait any more, and ranks the others anew.
  void review(Time now);
  /// Completes every waiting job.
  void refuse_all(Outcome outcome, Time now);
  /// Gives a late reply to a job that was waiting to ask the same when it arrived. That may be long
  /// ago, if it stood behind a part of another frame.
  void take_late_reply(const Transmission& asked, const Result& result, Time arrived, Time now);

  std::size_t waiting() const { return room_.size() - on_wire_; }
  /// No job expires before this.
  Time next_deadline() const { return next_deadline_; }

  // For the sender.

  Jobs& jobs() { return room_.jobs(); }
  std::uint64_t take_id() { return next_id_++; }
  /// They go on the wire, and keep their places.
  void lend(std::span<Job* const> jobs);
  /// Each must then be completed or have its deadline watched, and `tidy` must follow.
  void take_back(std::span<Job* const> jobs);
  /// Every request ends here, once.
  void complete(Job& job, const Result& result, Saving saving, Time now);
  /// One that has gone out ends with its last failure instead.
  void refuse(Job& job, Outcome outcome, Time now);
  void watch_deadline(const Job& job);
  /// Removes the jobs that are done with.
  void tidy();

 private:
  Device& device_of(const Job& job) const { return devices_[job.request.address]; }
  void screen(Job& job, Time now);
  bool admit_as_probe(Job& job, Time now);
  std::optional<ReadMemory::Recalled> recall(const Job& job, Time now) const;
  Rank choose_rank(const Job& job, Time now);
  bool make_room_for(const Job& job, Time now);
  bool may_finish_count(const Job& job, Time now) const;
  void clear_the_way_for_broadcasts(Time now);
  void report_length();

  const LineContext& line_;
  Devices& devices_;
  Probes& probes_;
  WaitingRoom room_;
  std::size_t on_wire_ = 0;
  std::uint64_t next_id_ = 1;
  Time next_deadline_ = never;
  Time last_review_ = long_ago;
  std::size_t reported_length_ = 0;
};

}  // namespace rtugate
