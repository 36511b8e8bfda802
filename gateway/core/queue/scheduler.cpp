#include "gateway/core/queue/scheduler.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "common/modbus/rtu.hpp"

namespace rtugate {
namespace {

/// Also the most that one can fall behind the others by using the line.
constexpr Duration account_lifetime = 10s;

Scheduler::Payer payer_of(const Job& job) { return {job.host, job.master_id()}; }

}  // namespace

/// Goes through the queue in either direction, and tells which jobs are tied to those added before.
/// Two jobs for one device are tied, and keep their order, if both are writes or one master's.
class Scheduler::Walk {
 public:
  explicit Walk(Scheduler& scheduler) : scheduler_(scheduler), number_(++scheduler.walks_) {}

  std::pair<Host&, MasterAccount&> open_accounts(const Job& job) {
    const auto [host, master] = scheduler_.open_accounts(payer_of(job));
    host.walk = number_;
    if (std::exchange(master.walk, number_) != number_) master.seen.reset();
    return {host, master};
  }

  bool is_tied(const Job& job, const MasterAccount& master) const {
    return touches(job, master.seen) || (job.is_write && touches(job, written_));
  }

  void add(const Job& job, MasterAccount& master) {
    mark(job, master.seen);
    if (job.is_write) mark(job, written_);
  }

 private:
  static bool touches(const Job& job, const Addresses& addresses) {
    return job.request.is_broadcast ? addresses.any() : addresses[number(job.request.address)];
  }

  static void mark(const Job& job, Addresses& addresses) {
    job.request.is_broadcast ? addresses.set() : addresses.set(number(job.request.address));
  }

  Scheduler& scheduler_;
  std::uint64_t number_;
  Addresses written_;
};

/// Finds the job of each rank whose host has used the line least, and then its master.
class Scheduler::Contest {
 public:
  explicit Contest(const Scheduler& scheduler) : scheduler_(scheduler) {}

  void enter(Job& job, Rank rank, const Host& host, const Account& master) {
    const std::size_t at = index_of(rank);
    const Standing standing{scheduler_.used_by(host, scheduler_.level_, at), job.host,
                            scheduler_.used_by(master, host.level, at), job.id};
    if (ready[at] && best_standing_[at] < standing) return;
    ready.set(at);
    best[at] = &job;
    best_standing_[at] = standing;
  }

  std::array<Job*, rank_count> best{};
  Ranks ready;

 private:
  /// Lowest first.
  using Standing = std::tuple<Duration, std::uint64_t, Duration, std::uint64_t>;

  const Scheduler& scheduler_;
  std::array<Standing, rank_count> best_standing_{};
};

Scheduler::Choice Scheduler::choose(Jobs& jobs, const ReadyAt& ready_at, Time now) {
  inherit_ranks(jobs);
  Choice choice;
  Contest contest(*this);
  std::map<Address, AtDevice> paced;
  Walk walk(*this);
  for (Job& job : jobs) {
    const auto [host, master] = walk.open_accounts(job);
    const bool must_wait = walk.is_tied(job, master);
    walk.add(job, master);
    if (must_wait) continue;
    const Address address = job.request.address;
    if (const Time ready = ready_at(job); ready > now) {
      choice.retry_at = std::min(choice.retry_at, ready);
    } else if (settings_.device(address).min_interval == Duration{}) {
      contest.enter(job, job.rank, host, master);
    } else if (AtDevice& at = paced[address]; !at.ranks[index_of(job.rank)]) {
      at.ranks.set(index_of(job.rank));
      at.oldest[index_of(job.rank)] = &job;
    }
  }
  // Such a device names one job, which is as urgent as any that must now wait for it.
  for (const auto& [address, at] : paced) {
    Job& job = *at.oldest[index_of(at_devices_[address].next(at.ranks))];
    const auto [host, master] = walk.open_accounts(job);
    contest.enter(job, highest_of(at.ranks), host, master);
  }
  forget_idle_accounts(now);

  choice.ready = contest.ready;
  choice.rank = on_the_line_.next(choice.ready);
  choice.job = contest.best[index_of(choice.rank)];
  if (choice.job == nullptr) return choice;
  choice.payer = payer_of(*choice.job);
  choice.address = choice.job->request.address;
  choice.rank_at_device = choice.job->rank;
  if (paced.contains(choice.address)) choice.at_device = paced[choice.address].ranks;
  return choice;
}

void Scheduler::charge(const Choice& choice, std::span<Job* const> served, Duration cost,
                       Time now) {
  if (!choice.payer) return;
  const std::size_t at = index_of(choice.rank);
  const auto pay = [&](const Payer& payer, bool was_chosen, Duration part) {
    const auto [host, master] = open_accounts(payer);
    for (const auto& [account, level] :
         {std::pair<Account&, ByRank&>{host, level_}, {master, host.level}}) {
      const Duration before = used_by(account, level, at);
      if (was_chosen) level[at] = std::max(level[at], before);
      account.used[at] = before + part;
      account.last_served = now;
    }
  };
  if (served.empty()) pay(*choice.payer, true, cost);
  for (const Job* job : served)
    pay(payer_of(*job), job == served.front(), cost / std::ssize(served));
  on_the_line_.served(choice.rank, choice.ready, cost);
  if (choice.at_device.none()) return;
  at_devices_[choice.address].served(choice.rank_at_device, choice.at_device,
                                     std::max(cost, settings_.device(choice.address).min_interval));
}

std::pair<Scheduler::Host&, Scheduler::MasterAccount&> Scheduler::open_accounts(
    const Payer& payer) {
  const auto [host, is_new_host] = hosts_.try_emplace(payer.host);
  if (is_new_host) host->second.used = level_;
  const auto [master, is_new_master] = masters_.try_emplace(payer.master);
  if (is_new_master) master->second.used = host->second.level;
  return {host->second, master->second};
}

/// What an urgent job has to wait for becomes as urgent.
void Scheduler::inherit_ranks(Jobs& jobs) {
  Ranks present;
  for (const Job& job : jobs) present.set(index_of(job.rank));
  if (present.count() < 2) return;
  for (const Rank urgent : {Rank::low, Rank::normal, Rank::high}) {
    if (!present[index_of(urgent)]) continue;
    Walk walk(*this);
    for (auto job = jobs.rbegin(); job != jobs.rend(); ++job) {
      MasterAccount& master = walk.open_accounts(*job).second;
      if (job->rank < urgent && !walk.is_tied(*job, master)) continue;
      job->rank = std::max(job->rank, urgent);
      walk.add(*job, master);
    }
  }
}

Duration Scheduler::used_by(const Account& account, const ByRank& level, std::size_t rank) const {
  // One may save up enough to catch up with the longest transaction of another.
  const Duration credit = std::max<Duration>(settings_.defaults.wire.time_of(max_rtu_frame), 50ms);
  return std::clamp(account.used[rank], level[rank] - credit, level[rank] + account_lifetime);
}

void Scheduler::forget_idle_accounts(Time now) {
  if (now < next_clean_up_) return;
  next_clean_up_ = now + account_lifetime;
  const auto is_idle = [&](const auto& entry) {
    return entry.second.walk != walks_ && now - entry.second.last_served > account_lifetime;
  };
  std::erase_if(hosts_, is_idle);
  std::erase_if(masters_, is_idle);
}

}  // namespace rtugate
