#include "gateway/core/queue/waiting_room.hpp"

#include <algorithm>
#include <utility>

namespace rtugate {

void WaitingRoom::admit(Job job) {
  const Job& admitted = jobs_.emplace_back(std::move(job));
  file(std::prev(jobs_.end()));
  count(admitted, 1);
  if (!admitted.is_write) return;
  has_had_broadcast_ |= admitted.request.is_broadcast;
  Newest& newest = newest_writes_[admitted.request.address];
  if (std::exchange(newest.master, admitted.master_id()) != admitted.master_id()) {
    newest.by_others = newest.by_that_master;
  }
  newest.by_that_master = std::max(newest.by_that_master, admitted.request.received);
}

Job* WaitingRoom::pick_to_displace(Rank newcomer) {
  for (std::size_t worth = 0; worth < 2 * index_of(newcomer); ++worth) {
    for (auto& equals = by_worth_[worth]; !equals.empty();) {
      displaced_ = equals.back();
      equals.pop_back();
      if (!displaced_->on_wire) return &*displaced_;
    }
  }
  return nullptr;
}

void WaitingRoom::tidy() {
  for (auto& equals : by_worth_) equals.clear();
  for (auto job = jobs_.begin(); job != jobs_.end();) {
    if (job->is_complete && !job->on_wire && !job->tries.is_counting) {
      job = remove(job);
    } else {
      file(job++);
    }
  }
}

bool WaitingRoom::is_overtaken(const Request& write) const {
  const auto is_newer = [&](const Newest& newest) {
    const bool is_own = newest.master == write.master->identity().id;
    return (is_own ? newest.by_others : newest.by_that_master) > write.received;
  };
  const auto has_newer = [&](Address address) {
    const auto found = newest_writes_.find(address);
    return found != newest_writes_.end() && is_newer(found->second);
  };
  if (write.is_broadcast) {
    return std::ranges::any_of(newest_writes_, [&](auto& entry) { return is_newer(entry.second); });
  }
  return has_newer(write.address) || (has_had_broadcast_ && has_newer(broadcast_address));
}

void WaitingRoom::file(Jobs::iterator job) {
  by_worth_[2 * index_of(job->rank) + (job->is_write ? 1 : 0)].push_back(job);
}

void WaitingRoom::count(const Job& job, int change) {
  if (!job.is_write) return;
  writes_ += change;
  (job.request.is_broadcast ? broadcasts_ : writes_to_[number(job.request.address)]) += change;
}

Jobs::iterator WaitingRoom::remove(Jobs::iterator job) {
  count(*job, -1);
  return jobs_.erase(job);
}

}  // namespace rtugate
