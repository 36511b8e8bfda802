// The queue's part on and after the wire.
#include <algorithm>
#include <set>

#include "common/modbus/blocks.hpp"
#include "gateway/core/queue/queue.hpp"

namespace rtugate {

Transmission Queue::start(const Next& next, Time now) {
  choice_ = next.choice;
  if (!next.own) return start_job(now);
  Transmission own = *next.own;
  own.request_id = next_id_++;
  choice_.job = nullptr;
  batch_ = {{}, own.pdu, own.purpose};
  if (own.purpose == Purpose::probe) {
    probes_.start({own.address, own.pdu}, now);
    probes_.note_waiting(next.work_due);
  }
  return own;
}

Transmission Queue::start_job(Time now) {
  Job& chosen = *choice_.job;
  const Request& request = chosen.request;
  Device& device = device_of(chosen);
  gather(batch_, chosen, room_.jobs(), device, now);
  for (Job* job : batch_.jobs) {
    job->on_wire = true;
    if (!job->tries.first_sent) job->tries.device_busy_until = device.maybe_busy_until(now);
  }
  report_length();
  const bool may_be_overdue = !chosen.tries.first_sent && batch_.purpose == Purpose::as_asked;
  Transmission transmission = device.transmission_of(batch_.pdu, chosen.id);
  transmission.is_broadcast = request.is_broadcast;
  transmission.overdue_after =
      may_be_overdue ? device.overdue_after(request.pdu, now) : std::nullopt;
  transmission.purpose = batch_.purpose;
  return transmission;
}

void Queue::sent(Time at) {
  for (Job* job : batch_.jobs) {
    job->request.completion.mark_sent();
    job->tries.first_sent = job->tries.first_sent.value_or(at);
    job->tries.last_sent = at;
  }
}

void Queue::not_sent(const Transmission& transmission, Time now) {
  // Or the gateway's own requests would be due for ever.
  if (batch_.purpose == Purpose::refresh) {
    finish_own_read({transmission, {Outcome::port_down}, now}, now);
  } else if (batch_.purpose == Purpose::marker) {
    devices_[transmission.address].marker_not_sent(transmission);
  } else if (batch_.purpose == Purpose::probe) {
    probes_.ended({transmission, {Outcome::port_down}}, false, now);
  }
  for (Job* job : std::exchange(batch_.jobs, {})) {
    job->on_wire = job->tries.is_counting = false;
    refuse(*job, Outcome::port_down, now);
  }
  tidy();
}

void Queue::interrupt(Time now) {
  for (Job* job : batch_.jobs) complete(*job, {Outcome::interrupted}, Saving::none, now);
}

void Queue::finish(const Ending& ending, Time now) {
  report(ending, now);
  scheduler_.charge(choice_, batch_.jobs, ending.busy, now);
  probes_.ended(ending, choice_.job != nullptr && choice_.job->is_probe, now);
  note_time(ending, now);
  for (Job* job : batch_.jobs) job->on_wire = job->tries.is_counting = false;
  if (batch_.purpose == Purpose::as_asked) {
    for (Job* job : batch_.jobs) finish(*job, ending, now);
  } else if (!is_check(batch_.purpose)) {
    finish_own_read(ending, now);
  }
  batch_.jobs.clear();
  tidy();
}

void Queue::note_time(const Ending& ending, Time now) {
  Device& device = devices_[ending.transmission.address];
  const auto block =
      device.settings().cache > Duration{} ? shareable_block(batch_.pdu) : std::nullopt;
  if (!block || ending.result.outcome != Outcome::ok || is_check(batch_.purpose)) return;
  ReadTimes& times = device.values().times();
  const std::size_t bytes = data_bytes(block->table, block->count);
  const Duration took = ending.response_time.value();
  batch_.purpose == Purpose::as_asked ? times.note_plain(bytes, took)
                                      : times.note_long(bytes, took, now);
}

void Queue::report(const Ending& ending, Time now) {
  const Transmission& sent = ending.transmission;
  const Tries tries = choice_.job != nullptr ? choice_.job->tries : Tries{};
  reported_requests_.clear();
  for (const Job* job : batch_.jobs) reported_requests_.push_back(&job->request);
  const auto is_equal = [&](const Job& job) {
    return !job.on_wire && job.request.address == sent.address && job.request.pdu == sent.pdu &&
           job.request.received <= sent.started;
  };
  const auto equal_reads =
      shareable_block(sent.pdu) ? std::ranges::count_if(room_.jobs(), is_equal) : 0;
  line_.observer->transaction_ended(
      {sent.address, sent.pdu, ending.result.reply, ending.result.outcome, sent.started, now,
       ending.response_time, ending.busy, ending.silence_before, reported_requests_,
       static_cast<std::size_t>(equal_reads), tries.last_failure.has_value(), tries.is_asked_again,
       sent.overdue_after && ending.result.outcome == Outcome::timeout, sent.purpose});
}

/// If it has failed, each master's read goes out as it was asked, and its master sees only that
/// result.
void Queue::finish_own_read(const Ending& ending, Time now) {
  const auto& [outcome, reply] = ending.result;
  const Block block = shareable_block(batch_.pdu).value();
  Device& device = devices_[ending.transmission.address];
  const bool has_worked =
      device.values().own_read_ended(block, reply, batch_.purpose, ending.asked_at, now);
  for (Job* job : batch_.jobs) {
    if (has_worked) {
      const Block read = shareable_block(job->request.pdu).value();
      const auto part = device.values().cut(read, block, reply, ending.asked_at, now);
      part ? answer(*job, {outcome, *part}, now)
           : wait_again(*job, Outcome::doubtful, NextTry::alone, now);
    } else {
      job->tries.device_busy_until = device.maybe_busy_until(now);
      // Should it expire now, its master must get 0x0B, and not an exception that was another
      // read's.
      wait_again(*job, is_answer(outcome) ? Outcome::damaged : outcome, NextTry::retry, now);
    }
  }
}

void Queue::finish(Job& job, const Ending& ending, Time now) {
  const Outcome outcome = ending.result.outcome;
  const NextTry why = next_try(job, ending, device_of(job), line_.settings.framing);
  if (why != NextTry::none) return wait_again(job, outcome, why, now);
  if (!is_answer(outcome)) return complete(job, ending.result, Saving::none, now);
  answer(job, ending.result, now);
  if (&job == choice_.job)
    device_of(job).values().keep(job.request.pdu, ending.result.reply, ending.asked_at, now);
}

void Queue::answer(Job& job, const Result& result, Time now) {
  devices_.answered(job.request, result.reply, false, now);
  complete(job, result, &job == choice_.job ? Saving::none : Saving::shared, now);
}

void Queue::wait_again(Job& job, Outcome failure, NextTry why, Time now) {
  Tries& tries = job.tries;
  tries.last_failure = failure;
  tries.is_asked_again = why != NextTry::retry;
  tries.is_counting = why == NextTry::for_certainty && &job == choice_.job;
  tries.awaits_late_reply |= why == NextTry::after_late_reply;
  if (why == NextTry::retry || why == NextTry::alone) {
    job.deadline = now + line_.settings.queue_timeout;
  } else if (why == NextTry::for_full_time) {
    job.deadline = std::max(job.deadline, *tries.first_sent + device_of(job).timeouts().full);
  }
  watch_deadline(job);
}

/// Gives the reply to a waiting request that asks the same, unless its master's write stands before
/// it. A read that has not gone out gets a reply of its own, unless that would be late as well.
void Queue::take_late_reply(const Transmission& asked, const Result& result, Time arrived,
                            Time now) {
  const Device& device = devices_[asked.address];
  const DeviceSettings& settings = device.settings();
  const bool is_fixed = settings.timeout_rule == TimeoutRule::fixed;
  const bool stays_late =
      device.pace().times().median > (is_fixed ? settings.response_timeout : Pace::longest_timeout);
  std::set<std::uint64_t> writers;
  for (Job& job : room_.jobs()) {
    const Request& request = job.request;
    if (request.address != asked.address && !devices_.write_reaches_all(request.is_broadcast)) {
      continue;
    }
    const bool is_taker =
        job.is_write
            ? job.id == asked.request_id
            : ((job.tries.first_sent && request.received <= asked.started) || stays_late) &&
                  !writers.contains(job.master_id());
    if (is_taker && request.received <= arrived && !job.on_wire && !job.is_complete &&
        request.address == asked.address && request.pdu == asked.pdu &&
        !settle_without_wire(job, now)) {
      complete(job, result, Saving::none, now);
      job.tries.is_counting = false;
      break;
    }
    if (job.is_write) writers.insert(job.master_id());
  }
  tidy();
}

}  // namespace rtugate
