#include "gateway/core/queue/scheduler.hpp"

#include <algorithm>
#include <utility>

namespace rtugate {
namespace {

/// After this much of the line in a row, a priority lets one transaction of a lower one through.
constexpr Duration max_streak = 500ms;
/// Also the most that a master can fall behind the others by using the line.
constexpr Duration account_lifetime = 10s;

constexpr std::size_t level_of(Priority priority) { return static_cast<std::size_t>(priority); }

bool any_below(const std::array<int, 3>& contenders, std::size_t level) {
  return std::any_of(contenders.begin(), contenders.begin() + static_cast<std::ptrdiff_t>(level),
                     [](int count) { return count > 0; });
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

Scheduler::Choice Scheduler::choose(Jobs& jobs, const ReadyAt& ready_at, const Limits& limits,
                                    Time now) {
  inherit_priorities(jobs);
  // Lowest first: since when an overdue master has waited, then the time that it has used.
  using Rank = std::pair<Time, Duration>;
  std::array<Job*, 3> best{};
  std::array<Rank, 3> best_rank{};
  Choice choice;
  Walk walk(*this);
  for (Job& job : jobs) {
    Account& account = walk.account_of(job);
    const bool must_wait = walk.is_tied(job, account);
    walk.add(job, account);
    const std::size_t level = level_of(job.priority);
    if (must_wait || account.contends[level]) continue;
    if (const Time ready = ready_at(job); ready > now) {
      choice.retry_at = std::min(choice.retry_at, ready);
      continue;
    }
    account.contends.set(level);
    ++choice.contenders[level];
    const Time waiting_since = std::max(account.last_served, job.request.received);
    const Rank rank{now - waiting_since > limits.max_wait ? waiting_since : never,
                    used_by(account, level, limits)};
    if (best[level] == nullptr || rank < best_rank[level]) {
      best[level] = &job;
      best_rank[level] = rank;
    }
  }
  choice.job = best[level_to_serve(choice.contenders)];
  forget_idle_accounts(now);
  return choice;
}

void Scheduler::charge(const Choice& choice, std::span<Job* const> served, Duration cost,
                       const Limits& limits, Time now) {
  const std::size_t level = level_of(choice.job->priority);
  for (const Job* job : served) {
    Account& account = account_of(*job);
    account.used[level] = std::min(used_by(account, level, limits) + cost / std::ssize(served),
                                   fair_use_[level] + account_lifetime);
    account.last_served = now;
  }
  fair_use_[level] += cost / choice.contenders[level];
  streak_[level] = any_below(choice.contenders, level) ? streak_[level] + cost : Duration{};
  std::fill(streak_.begin() + static_cast<std::ptrdiff_t>(level) + 1, streak_.end(), Duration{});
}

Scheduler::Account& Scheduler::account_of(const Job& job) {
  const auto [entry, is_new] = accounts_.try_emplace(job.master_id());
  if (is_new) entry->second.used = fair_use_;
  return entry->second;
}

/// What an urgent job has to wait for becomes as urgent.
void Scheduler::inherit_priorities(Jobs& jobs) {
  std::bitset<3> present;
  for (Job& job : jobs) {
    job.priority = job.request.master->priority();
    present.set(level_of(job.priority));
  }
  if (present.count() < 2) return;
  for (const Priority urgent : {Priority::normal, Priority::high}) {
    Walk walk(*this);
    for (auto job = jobs.rbegin(); job != jobs.rend(); ++job) {
      Account& account = walk.account_of(*job);
      if (job->priority < urgent && !walk.is_tied(*job, account)) continue;
      job->priority = std::max(job->priority, urgent);
      walk.add(*job, account);
    }
  }
}

Duration Scheduler::used_by(const Account& account, std::size_t level, const Limits& limits) const {
  return std::max(account.used[level], fair_use_[level] - limits.max_credit);
}

std::size_t Scheduler::level_to_serve(const std::array<int, 3>& contenders) const {
  for (std::size_t level = contenders.size() - 1; level > 0; --level) {
    const bool yields = streak_[level] >= max_streak && any_below(contenders, level);
    if (contenders[level] > 0 && !yields) return level;
  }
  return 0;
}

void Scheduler::forget_idle_accounts(Time now) {
  if (now < next_clean_up_) return;
  next_clean_up_ = now + account_lifetime;
  std::erase_if(accounts_, [&](const auto& entry) {
    return entry.second.walk != walks_ && now - entry.second.last_served > account_lifetime;
  });
}

}  // namespace rtugate
