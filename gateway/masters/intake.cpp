#include "gateway/masters/intake.hpp"

namespace rtugate {

void Intake::append(Bytes chunk, Time now, Time last_byte_came) {
  const Dates dates{arrival(now), std::max(arrival(now), last_byte_came), now};
  backlog_.push_back({ByteBuffer<chunk_size>(chunk), dates});
  if (!has_room()) unread_since_ = arrival(now);
}

void Intake::socket_is_empty(Time now) {
  unread_since_ = has_room() ? never : now;
  mark_.reset();
}

void Intake::has_read_up_to(std::uint64_t taken) {
  if (!mark_ || taken < mark_->arrived) return;
  unread_since_ = mark_->at;
  mark_.reset();
}

std::optional<Query> Intake::next(Time now) {
  while (true) {
    // The stream lives through each pause as it was, however long ago. But where the socket was
    // left unread, the pause was ours and not the master's.
    const bool is_last = backlog_.empty();
    const Time until = is_last ? now : backlog_.front().dates.read;
    if (is_last && ended_) stream_.end();
    if (is_last ? is_behind() : backlog_.front().dates.first < until) stream_.restart_timers(until);
    if (auto query = stream_.next(until)) {
      query->arrived = stream_.empty() ? fed_.last : fed_.first;
      query->seen = fed_.read;
      return query;
    }
    if (is_last || !stream_.failure().empty()) return std::nullopt;
    feed_stream();
  }
}

void Intake::feed_stream() {
  Chunk& chunk = backlog_.front();
  const std::size_t size = std::min(chunk.bytes.size(), stream_.room());
  stream_.append(chunk.bytes.view().first(size), chunk.dates.read);
  fed_ = chunk.dates;
  chunk.bytes.drop_front(size);
  if (chunk.bytes.empty()) {
    backlog_.pop_front();
  } else {
    fed_.last = fed_.first;
  }
}

}  // namespace rtugate
