#pragma once

#include <array>
#include <cstddef>
#include <map>
#include <vector>

#include "gateway/core/queue/job.hpp"

namespace rtugate {

/// Holds a line's jobs, and answers all that the admission of one more asks without a walk through
/// them, so that a flood costs the line little.
class WaitingRoom {
 public:
  Jobs& jobs() { return jobs_; }
  const Jobs& jobs() const { return jobs_; }
  std::size_t size() const { return jobs_.size(); }

  void admit(Job job);
  /// Picks the job to refuse so that one of this rank finds room: of the lowest rank, a read before
  /// a write, the newest. Null if none ranks lower. `remove_displaced` must follow.
  Job* pick_to_displace(Rank newcomer);
  void remove_displaced() { remove(displaced_); }
  /// Removes the jobs that are complete and will not be on the wire again, and takes note of
  /// changed ranks.
  void tidy();

  bool has_write() const { return writes_ > 0; }
  bool has_write_to(Address address) const { return writes_to_[number(address)] > 0; }
  bool has_broadcast() const { return broadcasts_ > 0; }
  /// Whether another master's newer write to the same device was let in before this one, which its
  /// connection has held back.
  bool is_overtaken(const Request& write) const;

 private:
  /// When the newest writes to one address were received.
  struct Newest {
    std::uint64_t master = 0;
    Time by_that_master = long_ago;
    Time by_others = long_ago;
  };

  void file(Jobs::iterator job);
  void count(const Job& job, int change);
  Jobs::iterator remove(Jobs::iterator job);

  Jobs jobs_;
  /// For each rank, its reads and then its writes.
  std::array<std::vector<Jobs::iterator>, 2 * rank_count> by_worth_;
  Jobs::iterator displaced_;
  int writes_ = 0;
  int broadcasts_ = 0;
  std::array<int, 256> writes_to_{};
  std::map<Address, Newest> newest_writes_;
  bool has_had_broadcast_ = false;
};

}  // namespace rtugate
