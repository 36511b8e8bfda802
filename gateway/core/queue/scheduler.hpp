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

/// Chooses the next job: first by the order that must be kept, then by rank, then so that hosts get
/// equal shares of the line's time, and last so that each host's masters do.
class Scheduler {
 public:
  /// Who pays for a job's time. It outlives the job.
  struct Payer {
    std::uint64_t host;
    std::uint64_t master;
  };

  struct Choice {
    Job* job = nullptr;
    /// Without a job: when one may be ready.
    Time retry_at = never;
    std::optional<Payer> payer;
    /// The rank in whose turn it goes, and all that had a job ready.
    Rank rank = Rank::normal;
    Ranks ready;
    /// The same at its device, if that has a `min_interval`.
    Address address{};
    Rank rank_at_device = Rank::normal;
    Ranks at_device;
  };

  /// From when on the job's device may be asked. Called in the order of arrival.
  using ReadyAt = std::function<Time(const Job&)>;

  explicit Scheduler(const LineSettings& settings) : settings_(settings) {}

  /// Changes nobody's standing, so a choice need not be carried out.
  Choice choose(Jobs& jobs, const ReadyAt& ready_at, Time now);
  /// The choice has taken `cost` of the line's time: for the jobs `served`, or for a marker.
  void charge(const Choice& choice, std::span<Job* const> served, Duration cost, Time now);

 private:
  /// A broadcast counts as every address.
  using Addresses = std::bitset<256>;
  using ByRank = std::array<Duration, rank_count>;

  /// Of a host, or of a master.
  struct Account {
    /// Line time, on the scale of the level that it shares with its equals.
    ByRank used{};
    Time last_served = long_ago;
    /// The last walk through the queue that has met it.
    std::uint64_t walk = 0;
  };

  struct Host : Account {
    /// What the last of its masters to be served had used.
    ByRank level{};
  };

  struct MasterAccount : Account {
    /// Those of its jobs that the walk has met.
    Addresses seen;
  };

  /// The oldest job of each rank that is ready for a device with a `min_interval`.
  struct AtDevice {
    std::array<Job*, rank_count> oldest{};
    Ranks ranks;
  };

  class Walk;
  class Contest;

  std::pair<Host&, MasterAccount&> open_accounts(const Payer& payer);
  void inherit_ranks(Jobs& jobs);
  Duration used_by(const Account& account, const ByRank& level, std::size_t rank) const;
  void forget_idle_accounts(Time now);

  const LineSettings& settings_;
  std::unordered_map<std::uint64_t, Host> hosts_;
  std::unordered_map<std::uint64_t, MasterAccount> masters_;
  /// What the last host to be served had used.
  ByRank level_{};
  Turns on_the_line_;
  /// A device with a `min_interval` is scarce even on an idle line.
  std::map<Address, Turns> at_devices_;
  std::uint64_t walks_ = 0;
  Time next_clean_up_ = long_ago;
};

}  // namespace rtugate
