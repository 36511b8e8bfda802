#include "gateway/core/queue/queue.hpp"

#include <algorithm>
#include <set>

#include "common/modbus/functions.hpp"
#include "gateway/core/access.hpp"
#include "gateway/core/queue/gate.hpp"

namespace rtugate {
namespace {

using Interest = Demand::Interest;

/// A full queue looks for requests of masters that have gone this often, and not at each refusal.
constexpr Duration review_when_full = 50ms;
/// For a reply to get from the line to its master.
constexpr Duration way_back = 10ms;

/// Checks the job against its master's rule, if that has changed. False if it is denied.
bool authorize(Job& job) {
  const Request& request = job.request;
  const unsigned revision = request.master->rule_revision();
  if (job.permitted_by == revision) return true;
  const auto rule = request.master->rule();
  if (!rule || !permits(*rule, request.unit, request.is_broadcast, request.pdu)) return false;
  job.permitted_by = revision;
  const Bytes name{reinterpret_cast<const std::uint8_t*>(rule->name.data()), rule->name.size()};
  const Master::Identity& master = request.master->identity();
  job.host = master.serial_listener ? master.id : 31 * digest_of(master.ip.bytes) + digest_of(name);
  return true;
}

}  // namespace

void Queue::add(Request request, Time now) {
  const bool is_write = !is_read(request.pdu);
  const Time deadline =
      std::max(request.received + line_.settings.queue_timeout, request.demand->may_wait_until);
  Job job{std::move(request), take_id(), is_write, deadline};
  screen(job, now);
  if (job.is_complete) return;
  job.rank = choose_rank(job, now);
  if ((is_write && room_.is_overtaken(job.request)) || !make_room_for(job, now)) {
    return refuse(job, Outcome::overloaded, now);
  }
  if (!job.is_expected_to_fail) probes_.note_waiting(now);
  watch_deadline(job);
  room_.admit(std::move(job));
  report_length();
}

bool Queue::make_room_for(const Job& job, Time now) {
  const auto is_full = [this] { return waiting() >= line_.settings.max_queue; };
  if (is_full() && now >= last_review_ + review_when_full) review(now);
  if (!is_full()) return true;
  Job* lesser = room_.pick_to_displace(job.rank);
  if (lesser == nullptr) return false;
  refuse(*lesser, Outcome::overloaded, now);
  room_.remove_displaced();
  return true;
}

void Queue::turn_away(Request request, Outcome outcome, Time now) {
  Job job{std::move(request)};
  refuse(job, outcome, now);
}

void Queue::review(Time now) {
  last_review_ = now;
  next_deadline_ = never;
  for (Job& job : room_.jobs()) {
    if (!job.on_wire) {
      if (!job.is_complete) screen(job, now);
      if (!job.is_complete) job.rank = choose_rank(job, now);
      if (job.is_complete) job.tries.is_counting = may_finish_count(job, now) && authorize(job);
    } else if (now >= job.request.demand->answer_by) {
      // Its transaction goes on.
      const bool is_done = job.request.is_broadcast && job.tries.first_sent;
      complete(job, {is_done ? Outcome::broadcast : Outcome::timeout}, Saving::none, now);
    }
    watch_deadline(job);
  }
  if (room_.has_broadcast()) clear_the_way_for_broadcasts(now);
  tidy();
}

/// A master may have no time for a second try. Each of its polls would then end in doubt, and leave
/// the next one in doubt. So the read is asked again all the same, unless another waits to be.
bool Queue::may_finish_count(const Job& job, Time now) const {
  const auto wants_device = [&](const Job& other) {
    return !other.is_complete &&
           (other.request.address == job.request.address || other.request.is_broadcast);
  };
  return job.tries.is_counting && now < job.deadline + device_of(job).settings().min_interval &&
         std::ranges::none_of(room_.jobs(), wants_device);
}

/// All later writes wait behind a broadcast, so that must not wait for one device's late reply.
void Queue::clear_the_way_for_broadcasts(Time now) {
  std::set<std::uint64_t> broadcasters;
  for (auto job = room_.jobs().rbegin(); job != room_.jobs().rend(); ++job) {
    if (job->is_complete || job->on_wire) continue;
    const bool is_in_the_way =
        job->is_write ? !broadcasters.empty() : broadcasters.contains(job->master_id());
    if (job->request.is_broadcast) {
      broadcasters.insert(job->master_id());
    } else if (is_in_the_way && is_held_by_owed_reply(wait_of(*job, device_of(*job), now), now)) {
      refuse(*job, Outcome::overloaded, now);
    }
  }
}

void Queue::refuse_all(Outcome outcome, Time now) {
  for (Job& job : room_.jobs()) {
    if (job.on_wire) continue;
    refuse(job, outcome, now);
    job.tries.is_counting = false;
  }
  tidy();
}

/// Completes the job if it need not, or may not, go out.
void Queue::screen(Job& job, Time now) {
  const Request& request = job.request;
  const bool has_expired = now >= std::min(job.deadline, request.demand->answer_by);
  if (!job.is_write && (request.master->is_gone() || request.demand->interest == Interest::none)) {
    complete(job, {Outcome::abandoned}, Saving::none, now);
  } else if (!authorize(job)) {
    refuse(job, Outcome::denied, now);
  } else if (const auto recalled = recall(job, now)) {
    devices_.learn_poll(request, recalled->reply, true, now);
    complete(job, {Outcome::ok, recalled->reply},
             recalled->was_ahead ? Saving::ahead : Saving::cached, now);
  } else if (line_.settings.listen_only) {
    refuse(job, job.is_write ? Outcome::no_route : Outcome::not_heard, now);
  } else if (!job.tries.first_sent && device_of(job).facts().is_expected_to_fail(request.pdu)) {
    if (has_expired || !admit_as_probe(job, now)) refuse(job, Outcome::offline, now);
  } else if (has_expired) {
    const Device& device = device_of(job);
    const Transmission own = device.facts().transmission_of(request.pdu, job.id);
    const bool is_held_by_doubt =
        !job.is_write && device.step_keeper().is_confusable(own, now - 1ns);
    refuse(job, is_held_by_doubt ? Outcome::doubtful : Outcome::overloaded, now);
  }
}

/// While no device is up, it costs nobody anything on a line that is free.
bool Queue::admit_as_probe(Job& job, Time now) {
  const Address address = job.request.address;
  const bool is_free = room_.size() == 0 || (room_.size() == 1 && &room_.jobs().front() == &job);
  job.is_expected_to_fail = job.is_expected_to_fail ||
                            (is_free && !devices_.is_line_of_use_beside(address)) ||
                            probes_.admit(address, job.request.pdu, now);
  return job.is_expected_to_fail;
}

std::optional<ReadMemory::Recalled> Queue::recall(const Job& job, Time now) const {
  if (job.request.demand->must_be_fresh && !line_.settings.listen_only) return std::nullopt;
  const Address address = job.request.address;
  const bool write_is_open = devices_.write_reaches_all(room_.has_broadcast())
                                 ? room_.has_write()
                                 : room_.has_write_to(address);
  return write_is_open ? std::nullopt : device_of(job).memory().recall(job.request.pdu, now);
}

/// Under overload, oldest first would start each read just before its master gives up, and serve
/// nobody. So a read that cannot end in time waits behind those that can.
Rank Queue::choose_rank(const Job& job, Time now) {
  const Request& request = job.request;
  const Demand& demand = *request.demand;
  const auto own =
      static_cast<Rank>(index_of(Rank::low) + static_cast<std::size_t>(request.master->priority()));
  if (job.is_write) return own;
  if (demand.interest != Interest::keen) return Rank::unwanted;
  Time wanted_until = demand.master_leaves_at;
  // A master that stays for much longer than was thought is another one at the same address.
  if (wanted_until < now - 50ms - (now - request.received) / 5) wanted_until = never;
  wanted_until = std::min(wanted_until, demand.answer_by);
  if (wanted_until == never) return own;
  Device& device = device_of(job);
  const Time last_start = wanted_until - device.timing().likely_round_trip(request.pdu) - way_back;
  const bool gets_a_chance = last_start < request.received && device.offer_chance(request.pdu, now);
  return now <= last_start || gets_a_chance ? own : Rank::unwanted;
}

/// Not to one whose master's write stands before it. A read that has not gone out gets a reply of
/// its own, unless that would be late as well.
void Queue::take_late_reply(const Transmission& asked, const Result& result, Time arrived,
                            Time now) {
  const bool stays_late = devices_[asked.address].timing().is_always_late();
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
        request.address == asked.address && request.pdu == asked.pdu) {
      screen(job, now);
      if (!job.is_complete) {
        complete(job, result, Saving::none, now);
        job.tries.is_counting = false;
        break;
      }
    }
    if (job.is_write) writers.insert(job.master_id());
  }
  tidy();
}

void Queue::lend(std::span<Job* const> jobs) {
  for (Job* job : jobs) job->on_wire = true;
  on_wire_ = jobs.size();
  report_length();
}

void Queue::take_back(std::span<Job* const> jobs) {
  for (Job* job : jobs) job->on_wire = job->tries.is_counting = false;
  on_wire_ = 0;
}

void Queue::refuse(Job& job, Outcome outcome, Time now) {
  complete(job, {job.tries.last_failure.value_or(outcome)}, Saving::none, now);
}

void Queue::complete(Job& job, const Result& result, Saving saving, Time now) {
  if (std::exchange(job.is_complete, true)) return;
  const Demand& demand = *job.request.demand;
  if (!job.is_expected_to_fail && (now >= demand.answer_by || demand.interest != Interest::keen)) {
    probes_.note_too_late(job.request.received, now);
  }
  std::optional<Duration> wait;
  if (job.tries.first_sent) wait = *job.tries.first_sent - job.request.received;
  line_.observer->request_completed({job.request, result, now, wait, saving});
  job.request.completion.deliver(result);
}

void Queue::watch_deadline(const Job& job) {
  if (job.is_complete) return;
  next_deadline_ =
      std::min({next_deadline_, job.on_wire ? never : job.deadline, job.request.demand->answer_by});
}

void Queue::tidy() {
  room_.tidy();
  report_length();
}

void Queue::report_length() {
  if (std::exchange(reported_length_, waiting()) != waiting()) {
    line_.observer->queue_changed(waiting());
  }
}

}  // namespace rtugate
