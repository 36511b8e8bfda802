#pragma once

#include <array>
#include <cstddef>

#include "config/settings.hpp"
#include "gateway/core/bus/bus.hpp"
#include "gateway/core/queue/device_health.hpp"
#include "gateway/core/queue/read_cache.hpp"
#include "gateway/core/queue/read_sharing.hpp"
#include "gateway/core/queue/scheduler.hpp"

namespace rtugate {

/// A line's requests, from their arrival to their completion: which need not go out, which goes
/// next, and which go again.
class Queue {
 public:
  Queue(const LineContext& line, LateReplyGuard& guard) : line_(line), guard_(guard) {
    last_asked_.fill(long_ago);
    last_unsettled_.fill(long_ago);
  }

  void add(Request request, Time now);
  /// Completes a request that never enters the queue.
  void turn_away(Request request, Outcome outcome, Time now);
  /// Completes every waiting job that need not, or may not, go out any more.
  void review(Time now);
  /// Completes every waiting job.
  void refuse_all(Outcome outcome, Time now);

  /// The job to send next. Only while none is on the wire, and after a `review`.
  Scheduler::Choice choose(Time now);
  /// Puts the choice on the wire, with the reads that can share it.
  const Batch& start(const Scheduler::Choice& choice, Time now);
  void sent(Time at);
  void not_sent(Time now);
  /// Completes the batch, or lets it wait for another try.
  void finish(const Ending& ending, Time now);

  void device_heard(Address address);
  /// What is cached may not hold across new settings, or a port that was away.
  void forget_replies() { cache_.clear(); }
  void settings_changed();

  std::size_t waiting() const { return jobs_.size() - batch_.jobs.size(); }
  /// No job expires before this.
  Time next_deadline() const { return next_deadline_; }

 private:
  using Saving = CompletedRequest::Saving;

  const DeviceSettings& device_of(const Job& job) const;
  Scheduler::Limits limits() const;
  Time ready_at(const Job& job, Time now);
  bool is_in_doubt(Address address, Time now) const;

  bool settle_without_wire(Job& job, Time now);
  bool may_try_offline_device(Job& job, Time now);
  const Pdu* cached_reply(const Job& job, Time now) const;
  bool reaches_all(const Job& write) const;

  void learn_from(const Ending& ending, Time now);
  void report(const Ending& ending, Time now);
  void finish(Job& job, const Ending& ending, Time now);
  bool use_retry(Job& job, const Ending& ending) const;
  void wait_again(Job& job, Outcome failure, Time now);

  void refuse(Job& job, Outcome outcome, Time now);
  void complete(Job& job, const Result& result, Saving saving, Time now);
  void remove_completed();
  void report_length();
  void report_state(Address address, std::optional<DeviceState> before);

  const LineContext& line_;
  LateReplyGuard& guard_;
  Jobs jobs_;
  std::uint64_t next_id_ = 1;
  Time next_deadline_ = never;
  std::size_t reported_length_ = 0;

  Scheduler scheduler_;
  DeviceHealth health_;
  ReadCache cache_;
  std::array<Time, 256> last_asked_{};
  /// When each device last left a reply owed.
  std::array<Time, 256> last_unsettled_{};

  Scheduler::Choice choice_;
  Batch batch_;
  bool is_probing_ = false;
  std::vector<const Request*> reported_requests_;
};

}  // namespace rtugate
