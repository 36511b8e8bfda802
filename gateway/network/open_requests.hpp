#pragma once

#include <cstddef>
#include <list>
#include <optional>
#include <string>
#include <vector>

#include "gateway/network/request_stream.hpp"

namespace rtugate {

/// A request from its arrival until its reply has been handed to the socket.
struct OpenRequest {
  Question question;
  /// The names of its lines, and its address there; none if it has no route.
  std::vector<std::string> lines;
  Address address{};
  bool acknowledge_broadcast = true;

  bool is_complete = false;
  /// Its master has given it up, and would take its reply for another's.
  bool is_dropped = false;
  std::optional<Pdu> reply;
};

/// The open requests of one connection, and the order in which their replies may leave.
class OpenRequests {
 public:
  static constexpr std::size_t limit = 32;

  explicit OpenRequests(Framing framing) : framing_(framing) {}

  bool empty() const { return requests_.empty(); }
  bool is_full() const { return requests_.size() >= limit; }
  /// The oldest that is still with a line.
  const OpenRequest* oldest_incomplete() const;

  /// The request that a master has given up by sending this one, if any.
  const OpenRequest* given_up_by(const Question& question) const;
  /// The reference holds until the request is complete.
  OpenRequest& add(const Question& question);

  /// The next reply that may leave, framed.
  std::optional<Frame> take_reply(Time now);

 private:
  Framing framing_;
  std::list<OpenRequest> requests_;
  Time last_reply_ = long_ago;
  /// Requests have had to wait in the socket, so their times of arrival are not known.
  bool held_back_ = false;
};

}  // namespace rtugate
