#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <list>
#include <optional>
#include <string_view>

#include "gateway/masters/request_stream.hpp"

namespace rtugate {

/// A connection's bytes between its socket and its open requests. Reading goes on for a while when
/// no more requests can be opened, since a write's age decides whether it may still go out, and a
/// socket dates only its newest bytes.
class Intake {
 public:
  static constexpr std::size_t chunk_size = 260;
  static constexpr std::size_t max_chunks = 32;

  explicit Intake(Framing framing) : stream_(framing) {}

  void set_lengths(Lengths lengths) { stream_.set_lengths(lengths); }

  /// For one more chunk.
  bool has_room() const { return backlog_.size() < max_chunks; }
  /// `last_byte_came` is given where it is known.
  void append(Bytes chunk, Time now, Time last_byte_came = long_ago);
  /// No more bytes will come.
  void end() { ended_ = true; }

  /// Whether the socket has been left unread, and not been found empty since.
  bool is_behind() const { return unread_since_ != never; }
  /// Nobody has looked at the socket since then.
  void fall_behind(Time since) { unread_since_ = std::min(unread_since_, since); }
  void socket_is_empty(Time now);
  /// These three date the bytes of a socket that is never found empty. A mark says how many had
  /// come by its time, so all further ones came later. Once reading has passed it, the next is set.
  /// So a byte seems older than it is by at most the time that it takes to read through the socket.
  void has_read_up_to(std::uint64_t taken);
  bool has_mark() const { return mark_.has_value(); }
  void mark(std::uint64_t arrived, Time now) { mark_ = {arrived, now}; }
  /// The earliest that anything read now can have come.
  Time arrival(Time now) const { return std::min(unread_since_, now); }

  /// These four are as in `RequestStream`.
  std::optional<Query> next(Time now);
  Time deadline() const { return stream_.deadline(); }
  std::string_view failure() const { return stream_.failure(); }
  std::string_view take_remark() { return stream_.take_remark(); }

 private:
  /// The earliest that the first and the last of some bytes can have come, and when they were read.
  struct Dates {
    Time first = long_ago;
    Time last = long_ago;
    Time read = long_ago;
  };
  struct Chunk {
    ByteBuffer<chunk_size> bytes;
    Dates dates;
  };
  struct Mark {
    std::uint64_t arrived;
    Time at;
  };

  void feed_stream();

  RequestStream stream_;
  /// A list, since an empty one allocates nothing.
  std::list<Chunk> backlog_;
  /// Of the last bytes that the stream was given.
  Dates fed_;
  Time unread_since_ = never;
  std::optional<Mark> mark_;
  bool ended_ = false;
};

}  // namespace rtugate
