#include "gateway/masters/intake.hpp"

namespace rtugate {

void Intake::append(Bytes chunk, Time now) {
  backlog_.push_back({ByteBuffer<chunk_size>(chunk), arrival(now), now});
  if (!has_room()) unread_since_ = arrival(now);
}

void Intake::socket_is_empty(Time now) {
  unread_since_ = has_room() ? never : now;
  marks_.clear();
}

std::optional<Question> Intake::next(Time now) {
  while (true) {
    // The stream lives through each pause as it was, however long ago. But where the socket was
    // left unread, the pause was ours and not the master's.
    const bool is_last = backlog_.empty();
    const Time until = is_last ? now : backlog_.front().read;
    if (is_last && ended_) stream_.end();
    if (is_last ? is_behind() : backlog_.front().arrived < until) stream_.restart_timers(until);
    if (auto question = stream_.next(until)) {
      question->arrived = last_arrival_;
      return question;
    }
    if (is_last || !stream_.failure().empty()) return std::nullopt;
    feed_stream();
  }
}

void Intake::feed_stream() {
  Chunk& chunk = backlog_.front();
  const std::size_t size = std::min(chunk.bytes.size(), stream_.room());
  stream_.append(chunk.bytes.view().first(size), chunk.read);
  last_arrival_ = chunk.arrived;
  chunk.bytes.drop_front(size);
  if (chunk.bytes.empty()) backlog_.pop_front();
}

}  // namespace rtugate
