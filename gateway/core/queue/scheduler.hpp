#pragma once

#include <array>
#include <bitset>
#include <cstdint>
#include <functional>
#include <span>
#include <unordered_map>

#include "gateway/core/queue/job.hpp"

namespace rtugate {

/// Chooses the next job: first by the order that must be kept, then by priority, and then so that
/// masters get equal shares of the line's time.
class Scheduler {
 public:
  struct Limits {
    /// How much unused share a master may save up.
    Duration max_credit;
    /// A master that has waited this long goes first among its equals, whatever it has used.
    Duration max_wait;
  };

  struct Choice {
    Job* job = nullptr;
    /// Without a job: when one may be ready.
    Time retry_at = never;
    /// How many masters of each priority had a job ready.
    std::array<int, 3> contenders{};
  };

  /// From when on the job's device may be asked.
  using ReadyAt = std::function<Time(const Job&)>;

  /// Changes nobody's standing, so a choice need not be carried out.
  Choice choose(Jobs& jobs, const ReadyAt& ready_at, const Limits& limits, Time now);
  /// The choice was carried out for `served`, and took `cost` of the line's time.
  void charge(const Choice& choice, std::span<Job* const> served, Duration cost,
              const Limits& limits, Time now);

 private:
  /// A broadcast counts as every address.
  using Addresses = std::bitset<256>;

  struct Account {
    /// Line time used at each priority, on the scale of that priority's `fair_use_`.
    std::array<Duration, 3> used{};
    Time last_served = long_ago;
    /// Scratch space for one walk through the queue.
    std::uint64_t walk = 0;
    Addresses seen;
    std::bitset<3> contends;
  };

  class Walk;

  Account& account_of(const Job& job);
  void inherit_priorities(Jobs& jobs);
  Duration used_by(const Account& account, std::size_t level, const Limits& limits) const;
  std::size_t level_to_serve(const std::array<int, 3>& contenders) const;
  void forget_idle_accounts(Time now);

  std::unordered_map<std::uint64_t, Account> accounts_;
  /// What a master that always had a job ready would have used.
  std::array<Duration, 3> fair_use_{};
  /// For how long each priority has had the line while a lower one waited.
  std::array<Duration, 3> streak_{};
  std::uint64_t walks_ = 0;
  Time next_clean_up_ = long_ago;
};

}  // namespace rtugate
