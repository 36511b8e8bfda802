#include "gateway/core/queue/queue.hpp"

#include <algorithm>

#include "gateway/core/access.hpp"

namespace rtugate {
namespace {

/// For how long repeats of a read may pass a request that the late-reply guard holds.
constexpr Duration patience_with_repeats = 250ms;

bool is_permitted(Job& job) {
  const Request& request = job.request;
  const unsigned revision = request.master->rule_revision();
  if (job.permitted_by == revision) return true;
  const auto rule = request.master->rule();
  if (!rule || !permits(*rule, request.unit, request.is_broadcast, request.pdu)) return false;
  job.permitted_by = revision;
  return true;
}

}  // namespace

void Queue::add(Request request, Time now) {
  const bool is_write = !is_read(request.pdu);
  const Time deadline = request.received + line_.settings.queue_timeout;
  if (waiting() >= line_.settings.max_queue) review(now);  // masters may have gone
  health_.note_request(request.address, now);
  Job& job = jobs_.emplace_back(Job{std::move(request), next_id_++, is_write, deadline});
  if (!settle_without_wire(job, now) && waiting() > line_.settings.max_queue) {
    refuse(job, Outcome::overloaded, now);
  }
  if (job.is_complete) {
    jobs_.pop_back();
  } else {
    next_deadline_ = std::min(next_deadline_, deadline);
  }
  report_length();
}

void Queue::turn_away(Request request, Outcome outcome, Time now) {
  Job job{std::move(request)};
  refuse(job, outcome, now);
}

void Queue::review(Time now) {
  next_deadline_ = never;
  for (Job& job : jobs_) {
    if (job.on_wire || settle_without_wire(job, now)) continue;
    next_deadline_ = std::min(next_deadline_, job.deadline);
  }
  remove_completed();
}

void Queue::refuse_all(Outcome outcome, Time now) {
  for (Job& job : jobs_) {
    if (!job.on_wire) refuse(job, outcome, now);
  }
  next_deadline_ = never;
  remove_completed();
}

bool Queue::settle_without_wire(Job& job, Time now) {
  const Request& request = job.request;
  if (!job.is_write && request.master->is_gone()) {
    complete(job, {Outcome::abandoned}, Saving::none, now);
  } else if (!is_permitted(job)) {
    refuse(job, Outcome::denied, now);
  } else if (const Pdu* reply = cached_reply(job, now)) {
    complete(job, {Outcome::ok, *reply}, Saving::cached, now);
  } else if (!job.last_failure && health_.has_failed(request.address, request.pdu)) {
    if (now >= job.deadline || !may_try_offline_device(job, now)) {
      refuse(job, Outcome::offline, now);
    }
  } else if (now >= job.deadline) {
    refuse(job, Outcome::overloaded, now);
  }
  return job.is_complete;
}

bool Queue::may_try_offline_device(Job& job, Time now) {
  const Request& request = job.request;
  if (!health_.is_line_wanted(device_of(job), now)) return true;
  const bool can_go = guard_.clear_at(request.address, request.pdu, job.id) <= now;
  if (!job.has_probe_turn) {
    job.has_probe_turn =
        health_.take_turn(request.address, request.pdu, device_of(job), can_go, now);
  }
  return job.has_probe_turn && can_go;
}

const Pdu* Queue::cached_reply(const Job& job, Time now) const {
  const Pdu* reply = cache_.find(job.request.address, job.request.pdu, now);
  if (reply == nullptr) return nullptr;
  const bool write_is_open = std::ranges::any_of(jobs_, [&](const Job& other) {
    return other.is_write && (other.request.address == job.request.address || reaches_all(other));
  });
  return write_is_open ? nullptr : reply;
}

/// A Modbus TCP device often answers to several unit ids.
bool Queue::reaches_all(const Job& write) const {
  return write.request.is_broadcast || line_.settings.framing == Framing::mbap;
}

Scheduler::Choice Queue::choose(Time now) {
  return scheduler_.choose(
      jobs_, [this, now](const Job& job) { return ready_at(job, now); }, limits(), now);
}

Time Queue::ready_at(const Job& job, Time now) {
  const Request& request = job.request;
  const Time clear = guard_.clear_at(request.address, request.pdu, job.id);
  if (clear > now && now - request.received > patience_with_repeats) {
    guard_.stop_repeats(request.address, request.pdu[0]);
  }
  return std::max(clear, last_asked_[number(request.address)] + device_of(job).min_interval);
}

const Batch& Queue::start(const Scheduler::Choice& choice, Time now) {
  Job& chosen = *choice.job;
  const Address address = chosen.request.address;
  const DeviceSettings& device = device_of(chosen);
  choice_ = choice;
  is_probing_ = !chosen.last_failure && health_.has_failed(address, chosen.request.pdu);
  if (is_probing_) health_.charge_probe(device.response_timeout, now);

  ShareReads sharing = is_in_doubt(address, now) ? ShareReads::off : device.share_reads;
  // A merged read is another PDU: the guard has not cleared it, and a silent device would only
  // have to be asked again.
  if (health_.state(address).value_or(DeviceState::up) != DeviceState::up ||
      guard_.is_owed(address, now)) {
    sharing = std::min(sharing, ShareReads::same);
  }
  gather(batch_, chosen, jobs_, sharing);

  for (Job* job : batch_.jobs) job->on_wire = true;
  if (chosen.is_write) reaches_all(chosen) ? cache_.clear() : cache_.forget(address);
  last_asked_[number(address)] = now;
  report_length();
  return batch_;
}

void Queue::sent(Time at) {
  for (Job* job : batch_.jobs) {
    job->request.completion.mark_sent();
    job->first_sent = job->first_sent.value_or(at);
  }
}

void Queue::not_sent(Time now) {
  for (Job* job : batch_.jobs) refuse(*job, Outcome::port_down, now);
  batch_.jobs.clear();
  remove_completed();
}

/// Whether a reply may be the late one to an earlier request, and so older than it seems.
bool Queue::is_in_doubt(Address address, Time now) const {
  const Duration window = line_.settings.device(address).effective_late_reply_window();
  return now < last_unsettled_[number(address)] + window && guard_.is_owed(address, now);
}

void Queue::finish(const Ending& ending, Time now) {
  report(ending, now);
  learn_from(ending, now);
  scheduler_.charge(choice_, batch_.jobs, ending.busy, limits(), now);
  for (Job* job : batch_.jobs) finish(*job, ending, now);
  batch_.jobs.clear();
  remove_completed();
}

void Queue::report(const Ending& ending, Time now) {
  const Transmission& sent = ending.transmission;
  reported_requests_.clear();
  for (const Job* job : batch_.jobs) reported_requests_.push_back(&job->request);
  const auto equal_reads = std::ranges::count_if(jobs_, [&](const Job& job) {
    return !job.on_wire && job.request.address == sent.address && job.request.pdu == sent.pdu &&
           job.request.received <= sent.started && shareable_block(sent.pdu);
  });
  line_.observer->transaction_ended(
      {sent.address, sent.pdu, ending.result.reply, ending.result.outcome, sent.started, now,
       ending.response_time, ending.busy, ending.silence_before, reported_requests_,
       static_cast<std::size_t>(equal_reads), choice_.job->last_failure.has_value()});
}

void Queue::learn_from(const Ending& ending, Time now) {
  const Transmission& sent = ending.transmission;
  const Outcome outcome = ending.result.outcome;
  if (outcome == Outcome::broadcast) return;
  if (!ending.settled) last_unsettled_[number(sent.address)] = now;
  if (outcome == Outcome::interrupted) return;
  if (is_probing_) health_.charge_probe(ending.busy, now);
  if (ending.device_heard) {
    device_heard(sent.address);
  } else {
    const auto before = health_.state(sent.address);
    health_.stayed_silent(sent.address, sent.pdu, device_of(*choice_.job), now);
    report_state(sent.address, before);
    cache_.forget(sent.address);
  }
  health_.note_request(sent.address, now);
}

void Queue::device_heard(Address address) {
  const auto before = health_.state(address);
  health_.heard(address);
  report_state(address, before);
}

void Queue::finish(Job& job, const Ending& ending, Time now) {
  const Request& request = job.request;
  const Outcome outcome = ending.result.outcome;
  Result result = ending.result;
  if (batch_.is_merged && is_full_reply(batch_.pdu, result.reply)) {
    result.reply = part_of_reply(batch_.pdu, ending.result.reply, request.pdu);
  } else if (batch_.is_merged && outcome != Outcome::interrupted) {
    job.must_go_unmerged = true;
    wait_again(job, is_answer(outcome) ? Outcome::damaged : outcome, now);
    return;
  } else if (use_retry(job, ending)) {
    wait_again(job, outcome, now);
    return;
  }
  const Duration max_age = device_of(job).cache;
  if (outcome == Outcome::ok && max_age > Duration{} && !is_in_doubt(request.address, now)) {
    cache_.store(request.address, request.pdu, result.reply, ending.transmission.started + max_age);
  }
  const bool saved = &job != choice_.job && is_answer(outcome);
  complete(job, result, saved ? Saving::shared : Saving::none, now);
}

bool Queue::use_retry(Job& job, const Ending& ending) const {
  const DeviceSettings& device = device_of(job);
  if (ending.result.outcome == Outcome::interrupted) {
    // A Modbus TCP device may close an idle connection just as the request leaves.
    return line_.settings.framing == Framing::mbap && !job.is_write &&
           !std::exchange(job.resent_after_reconnect, true);
  }
  if (job.is_write && (!device.retry_writes || ending.stream_broken)) return false;
  if (ending.bus_jammed || (is_probing_ && !ending.device_heard)) return false;
  if (ending.result.outcome == Outcome::damaged) {
    return job.error_retries_used++ < device.error_retries;
  }
  return ending.result.outcome == Outcome::timeout &&
         job.timeout_retries_used++ < device.timeout_retries;
}

void Queue::wait_again(Job& job, Outcome failure, Time now) {
  job.on_wire = false;
  job.last_failure = failure;
  job.deadline = now + line_.settings.queue_timeout;
  next_deadline_ = std::min(next_deadline_, job.deadline);
}

void Queue::settings_changed() {
  cache_.clear();
  health_.reconsider(line_.settings);
  for (int address = 0; address < 256; ++address) {
    report_state(static_cast<Address>(address), std::nullopt);
  }
  line_.observer->queue_changed(waiting());
}

const DeviceSettings& Queue::device_of(const Job& job) const {
  return line_.settings.device(job.request.address);
}

Scheduler::Limits Queue::limits() const {
  // Enough credit to catch up with the longest transaction of another master.
  const Duration longest = line_.settings.defaults.wire.time_of(max_rtu_frame);
  return {std::max<Duration>(longest, 50ms), line_.settings.queue_timeout / 2};
}

void Queue::refuse(Job& job, Outcome outcome, Time now) {
  complete(job, {job.last_failure.value_or(outcome)}, Saving::none, now);
}

void Queue::complete(Job& job, const Result& result, Saving saving, Time now) {
  std::optional<Duration> wait;
  if (job.first_sent) wait = *job.first_sent - job.request.received;
  line_.observer->request_completed({job.request, result, now, wait, saving});
  job.request.completion.deliver(result);
  job.is_complete = true;
}

void Queue::remove_completed() {
  jobs_.remove_if([](const Job& job) { return job.is_complete; });
  report_length();
}

void Queue::report_length() {
  if (std::exchange(reported_length_, waiting()) != waiting()) {
    line_.observer->queue_changed(waiting());
  }
}

void Queue::report_state(Address address, std::optional<DeviceState> before) {
  const auto state = health_.state(address);
  if (state && state != before) line_.observer->device_changed(address, *state);
}

}  // namespace rtugate
