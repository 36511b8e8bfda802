#include "gateway/core/queue/scheduler.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "common/modbus/rtu.hpp"

namespace rtugate {
namespace {

/// Also the most that a master can fall behind the others by using the line.
constexpr Duration account_lifetime = 10s;

Ranks ranks_of(const std::array<int, rank_count>& contenders) {
  Ranks ranks;
  for (std::size_t rank = 0; rank < rank_count; ++rank) ranks[rank] = contenders[rank] > 0;
  return ranks;
}

}  // namespace

/// Goes through the queue in either direction, and tells which jobs are tied to those added before.
/// Two jobs for one device are tied, and keep their order, if both are writes or one master's.
class Scheduler::Walk {
 public:
  explicit Walk(Scheduler& scheduler) : scheduler_(scheduler), number_(++scheduler.walks_) {}

  Account& account_of(const Job& job) {
    Account& account = scheduler_.account_of(job);
    if (std::exchange(account.walk, number_) != number_) {
      account.seen.reset();
      account.contends.reset();
    }
    return account;
  }

  bool is_tied(const Job& job, const Account& account) const {
    return touches(job, account.seen) || (job.is_write && touches(job, written_));
  }

  void add(const Job& job, Account& account) {
    mark(job, account.seen);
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

/// Finds the most deserving job of each rank: that of a master that has waited for half of
/// `queue_timeout`, or else of the one that has used the line least.
class Scheduler::Contest {
 public:
  Contest(const Scheduler& scheduler, Time now) : scheduler_(scheduler), now_(now) {}

  void enter(Job& job, Rank rank, Account& account) {
    const std::size_t at = index_of(rank);
    if (!account.contends[at]) ++contenders[at];
    account.contends.set(at);
    const Time waiting_since = std::max(account.last_served, job.request.received);
    const bool is_overdue = now_ - waiting_since > scheduler_.settings_.queue_timeout / 2;
    const Standing standing{is_overdue ? waiting_since : never, scheduler_.used_by(account, rank),
                            job.id};
    if (best[at] != nullptr && best_standing_[at] < standing) return;
    best[at] = &job;
    best_standing_[at] = standing;
  }

  std::array<Job*, rank_count> best{};
  std::array<int, rank_count> contenders{};

 private:
  /// Lowest first.
  using Standing = std::tuple<Time, Duration, std::uint64_t>;

  const Scheduler& scheduler_;
  Time now_;
  std::array<Standing, rank_count> best_standing_{};
};

Scheduler::Choice Scheduler::choose(Jobs& jobs, const ReadyAt& ready_at, Time now) {
  inherit_ranks(jobs);
  Choice choice;
  Contest contest(*this, now);
  std::map<Address, AtDevice> paced;
  Walk walk(*this);
  for (Job& job : jobs) {
    Account& account = walk.account_of(job);
    const bool must_wait = walk.is_tied(job, account);
    walk.add(job, account);
    if (must_wait) continue;
    const Address address = job.request.address;
    if (const Time ready = ready_at(job); ready > now) {
      choice.retry_at = std::min(choice.retry_at, ready);
    } else if (settings_.device(address).min_interval == Duration{}) {
      contest.enter(job, job.rank, account);
    } else if (AtDevice& at = paced[address]; !at.ranks[index_of(job.rank)]) {
      at.ranks.set(index_of(job.rank));
      at.oldest[index_of(job.rank)] = &job;
    }
  }
  // Such a device names one job, which is as urgent as any that must now wait for it.
  for (const auto& [address, at] : paced) {
    Job& job = *at.oldest[index_of(at_devices_[address].next(at.ranks))];
    contest.enter(job, highest_of(at.ranks), account_of(job));
  }
  forget_idle_accounts(now);

  choice.contenders = contest.contenders;
  choice.rank = on_the_line_.next(ranks_of(choice.contenders));
  choice.job = contest.best[index_of(choice.rank)];
  const auto at = choice.job != nullptr ? paced.find(choice.job->request.address) : paced.end();
  if (at != paced.end()) choice.at_device = at->second.ranks;
  return choice;
}

void Scheduler::charge(const Choice& choice, std::span<Job* const> served, Duration cost,
                       Time now) {
  const std::size_t at = index_of(choice.rank);
  for (const Job* job : served) {
    Account& account = account_of(*job);
    account.used[at] = std::min(used_by(account, choice.rank) + cost / std::ssize(served),
                                fair_use_[at] + account_lifetime);
    account.last_served = now;
  }
  fair_use_[at] += cost / choice.contenders[at];
  on_the_line_.served(choice.rank, ranks_of(choice.contenders), cost);
  if (choice.at_device.none()) return;
  const Address address = choice.job->request.address;
  at_devices_[address].served(choice.job->rank, choice.at_device,
                              std::max(cost, settings_.device(address).min_interval));
}

Scheduler::Account& Scheduler::account_of(const Job& job) {
  const auto [entry, is_new] = accounts_.try_emplace(job.master_id());
  if (is_new) entry->second.used = fair_use_;
  return entry->second;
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
      Account& account = walk.account_of(*job);
      if (job->rank < urgent && !walk.is_tied(*job, account)) continue;
      job->rank = std::max(job->rank, urgent);
      walk.add(*job, account);
    }
  }
}

Duration Scheduler::used_by(const Account& account, Rank rank) const {
  // A master may save up enough to catch up with the longest transaction of another.
  const Duration credit = std::max<Duration>(settings_.defaults.wire.time_of(max_rtu_frame), 50ms);
  return std::max(account.used[index_of(rank)], fair_use_[index_of(rank)] - credit);
}

void Scheduler::forget_idle_accounts(Time now) {
  if (now < next_clean_up_) return;
  next_clean_up_ = now + account_lifetime;
  std::erase_if(accounts_, [&](const auto& entry) {
    return entry.second.walk != walks_ && now - entry.second.last_served > account_lifetime;
  });
}

}  // namespace rtugate
