#include "gateway/core/queue/sender.hpp"

#include <algorithm>
#include <bitset>

#include "common/modbus/blocks.hpp"
#include "gateway/core/queue/gate.hpp"

namespace rtugate {

Sender::Next Sender::choose(Time now) {
  Next next;
  Gate gate(queue_.jobs(), devices_, now);
  std::bitset<256> reported;
  const auto ready_at = [&](const Job& job) {
    const Wait wait = gate.hold_back(job);
    const Address address = job.request.address;
    if (wait.until > now && !reported[number(address)]) {
      reported.set(number(address));
      line_.observer->request_waits(address, {std::min(wait.until, job.deadline), wait.reason});
    }
    return wait.until;
  };
  next.choice = scheduler_.choose(queue_.jobs(), ready_at, now);
  const Job* const job = next.choice.job;
  const Refresh refresh = job != nullptr ? Refresh{} : plan_refresh(now);
  next.work_due = job != nullptr ? now : std::min(next.choice.retry_at, refresh.due);

  using enum Probes::Instead;
  const auto work = job != nullptr && job->is_expected_to_fail ? failing_read : useful_work;
  const Probes::Next probe = probes_.choose(next.work_due > now ? nothing : work, now);
  next.due = std::min(next.work_due, probe.due);
  if (work == failing_read) next.work_due = never;
  if (probe.due <= now) {
    next.own = own_read(probe.address, probe.read, Purpose::probe);
    next.choice = {};
  } else if (job != nullptr) {
    // The job goes on waiting behind a marker, so it can still be refused as one that never went
    // out.
    const Device& device = device_of(*job);
    next.own = device.step_keeper().marker_for(
        device.facts().transmission_of(job->request.pdu, job->id), now);
  } else if (refresh.due <= now) {
    next.own = own_read(refresh.address, read_request(refresh.block), Purpose::refresh);
  }
  return next;
}

Transmission Sender::own_read(Address address, Bytes read, Purpose purpose) const {
  Transmission own = devices_[address].facts().transmission_of(read, 0);
  own.purpose = purpose;
  return own;
}

Refresh Sender::plan_refresh(Time now) {
  const auto is_waiting_for = [this](Address address) {
    return std::ranges::any_of(queue_.jobs(), [address](const Job& job) {
      return job.request.address == address || job.request.is_broadcast;
    });
  };
  return devices_.plan_refresh(is_waiting_for, now);
}

Transmission Sender::start(const Next& next, Time now) {
  choice_ = next.choice;
  if (!next.own) return start_job(now);
  Transmission own = *next.own;
  own.request_id = queue_.take_id();
  choice_.job = nullptr;
  batch_ = {{}, own.pdu, own.purpose};
  if (own.purpose == Purpose::probe) {
    probes_.start({own.address, own.pdu}, now);
    probes_.note_waiting(next.work_due);
  }
  return own;
}

Transmission Sender::start_job(Time now) {
  Job& chosen = *choice_.job;
  const Request& request = chosen.request;
  Device& device = device_of(chosen);
  gather(batch_, chosen, queue_.jobs(), device, now);
  for (Job* job : batch_.jobs) {
    if (!job->tries.first_sent)
      job->tries.device_busy_until = device.step_keeper().maybe_busy_until(now);
  }
  queue_.lend(batch_.jobs);
  const bool may_be_overdue = !chosen.tries.first_sent && batch_.purpose == Purpose::as_asked &&
                              device.owed().count(now) == 0;
  Transmission transmission = device.facts().transmission_of(batch_.pdu, chosen.id);
  transmission.is_broadcast = request.is_broadcast;
  if (may_be_overdue) transmission.overdue_after = device.timing().overdue_after(request.pdu);
  transmission.purpose = batch_.purpose;
  return transmission;
}

void Sender::sent(Time at) {
  for (Job* job : batch_.jobs) {
    job->request.completion.mark_sent();
    job->tries.first_sent = job->tries.first_sent.value_or(at);
    job->tries.last_sent = at;
  }
}

void Sender::not_sent(const Transmission& transmission, Time now) {
  // Or the gateway's own requests would be due for ever.
  if (batch_.purpose == Purpose::refresh) {
    finish_own_read({transmission, {Outcome::port_down}, now}, now);
  } else if (batch_.purpose == Purpose::marker) {
    devices_[transmission.address].step_keeper().marker_not_sent(transmission);
  } else if (batch_.purpose == Purpose::probe) {
    probes_.ended({transmission, {Outcome::port_down}}, false, now);
  }
  queue_.take_back(batch_.jobs);
  for (Job* job : batch_.jobs) queue_.refuse(*job, Outcome::port_down, now);
  batch_.jobs.clear();
  queue_.tidy();
}

void Sender::interrupt(Time now) {
  for (Job* job : batch_.jobs) queue_.complete(*job, {Outcome::interrupted}, Saving::none, now);
}

void Sender::finish(const Ending& ending, Time now) {
  report(ending, now);
  scheduler_.charge(choice_, batch_.jobs, ending.busy, now);
  probes_.ended(ending, choice_.job != nullptr && choice_.job->is_expected_to_fail, now);
  if (ending.result.outcome == Outcome::ok) {
    Timing& timing = devices_[ending.transmission.address].timing();
    timing.note_read(ending.transmission, ending.response_time.value(), now);
  }
  queue_.take_back(batch_.jobs);
  if (batch_.purpose == Purpose::as_asked) {
    for (Job* job : batch_.jobs) finish(*job, ending, now);
  } else if (!is_check(batch_.purpose)) {
    finish_own_read(ending, now);
  }
  batch_.jobs.clear();
  queue_.tidy();
}

void Sender::report(const Ending& ending, Time now) {
  const Transmission& sent = ending.transmission;
  const Tries tries = choice_.job != nullptr ? choice_.job->tries : Tries{};
  reported_requests_.clear();
  for (const Job* job : batch_.jobs) reported_requests_.push_back(&job->request);
  const auto is_equal = [&](const Job& job) {
    return !job.on_wire && job.request.address == sent.address && job.request.pdu == sent.pdu &&
           job.request.received <= sent.started;
  };
  const auto equal_reads =
      shareable_block(sent.pdu) ? std::ranges::count_if(queue_.jobs(), is_equal) : 0;
  line_.observer->transaction_ended(
      {sent.address, sent.pdu, ending.result.reply, ending.result.outcome, sent.started, now,
       ending.response_time, ending.busy, ending.silence_before, reported_requests_,
       static_cast<std::size_t>(equal_reads), tries.last_failure.has_value(), tries.is_asked_again,
       sent.overdue_after && ending.result.outcome == Outcome::timeout, sent.purpose});
}

/// If it has failed, each master's read goes out as it was asked, and its master sees only that
/// result.
void Sender::finish_own_read(const Ending& ending, Time now) {
  const auto& [outcome, reply] = ending.result;
  const Block block = shareable_block(batch_.pdu).value();
  Device& device = devices_[ending.transmission.address];
  const bool has_worked =
      device.memory().take_own_read(block, reply, batch_.purpose, ending.asked_at, now);
  for (Job* job : batch_.jobs) {
    if (has_worked) {
      const Block read = shareable_block(job->request.pdu).value();
      const auto part = device.memory().cut(read, block, reply, ending.asked_at, now);
      part ? answer(*job, {outcome, *part}, now)
           : wait_again(*job, Outcome::doubtful, NextTry::alone, now);
    } else {
      job->tries.device_busy_until = device.step_keeper().maybe_busy_until(now);
      // Should it expire now, its master must get 0x0B, and not an exception that was another
      // read's.
      wait_again(*job, is_answer(outcome) ? Outcome::damaged : outcome, NextTry::retry, now);
    }
  }
}

void Sender::finish(Job& job, const Ending& ending, Time now) {
  const Outcome outcome = ending.result.outcome;
  const NextTry why = grant_next_try(job, ending, device_of(job), line_.settings.framing);
  if (why != NextTry::none) return wait_again(job, outcome, why, now);
  if (!is_answer(outcome)) return queue_.complete(job, ending.result, Saving::none, now);
  answer(job, ending.result, now);
  if (&job == choice_.job)
    device_of(job).memory().keep(job.request.pdu, ending.result.reply, ending.asked_at, now);
}

void Sender::answer(Job& job, const Result& result, Time now) {
  devices_.learn_poll(job.request, result.reply, false, now);
  queue_.complete(job, result, &job == choice_.job ? Saving::none : Saving::shared, now);
}

void Sender::wait_again(Job& job, Outcome failure, NextTry why, Time now) {
  Tries& tries = job.tries;
  tries.last_failure = failure;
  tries.is_asked_again = why != NextTry::retry;
  tries.is_counting = why == NextTry::for_certainty && &job == choice_.job;
  tries.awaits_late_reply |= why == NextTry::after_late_reply;
  if (why == NextTry::retry || why == NextTry::alone) {
    job.deadline = now + line_.settings.queue_timeout;
  } else if (why == NextTry::for_full_time) {
    job.deadline =
        std::max(job.deadline, *tries.first_sent + device_of(job).timing().timeouts().full);
  }
  queue_.watch_deadline(job);
}

}  // namespace rtugate
