#pragma once

#include <array>
#include <bitset>
#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <unordered_map>

#include "gateway/core/queue/turns.hpp"

namespace rtugate {

/// Chooses the next job: first by the order that must be kept, then by rank, and then so that
/// masters get equal shares of the line's time.
class Scheduler {
 public:
  struct Choice {
    Job* job = nullptr;
    /// Without a job: when one may be ready.
    Time retry_at = never;
    /// The rank in whose turn it goes.
    Rank rank = Rank::normal;
    /// How many masters of each rank had a job ready.
    std::array<int, rank_count> contenders{};
    /// The ranks that were ready for its device, if that has a `min_interval`.
    Ranks at_device;
  };

  /// From when on the job's device may be asked. Called in the order of arrival.
  using ReadyAt = std::function<Time(const Job&)>;

  explicit Scheduler(const LineSettings& settings) : settings_(settings) {}

  /// Changes nobody's standing, so a choice need not be carried out.
  Choice choose(Jobs& jobs, const ReadyAt& ready_at, Time now);
  /// The choice was carried out for `served`, and took `cost` of the line's time.
  void charge(const Choice& choice, std::span<Job* const> served, Duration cost, Time now);

 private:
  /// A broadcast counts as every address.
  using Addresses = std::bitset<256>;

  struct Account {
    /// Line time used at each rank, on the scale of that rank's `fair_use_`.
    std::array<Duration, rank_count> used{};
    Time last_served = long_ago;
    /// Scratch space for one walk through the queue.
    std::uint64_t walk = 0;
    Addresses seen;
    Ranks contends;
  };

  /// The oldest job of each rank that is ready for a device with a `min_interval`.
  struct AtDevice {
    std::array<Job*, rank_count> oldest{};
    Ranks ranks;
  };

  class Walk;
  class Contest;

  Account& account_of(const Job& job);
  void inherit_ranks(Jobs& jobs);
  Duration used_by(const Account& account, Rank rank) const;
  void forget_idle_accounts(Time now);

  const LineSettings& settings_;
  std::unordered_map<std::uint64_t, Account> accounts_;
  /// What a master that always had a job ready would have used.
  std::array<Duration, rank_count> fair_use_{};
  Turns on_the_line_;
  /// A device with a `min_interval` is scarce even on an idle line.
  std::map<Address, Turns> at_devices_;
  std::uint64_t walks_ = 0;
  Time next_clean_up_ = long_ago;
};

}  // namespace rtugate
