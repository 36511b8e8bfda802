#pragma once

#include <cstddef>
#include <functional>
#include <list>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "gateway/core/request.hpp"
#include "gateway/masters/request_stream.hpp"

namespace rtugate {

/// Where a request goes. It is a copy, since a reload may replace the routes.
struct Target {
  /// Their names; none if it has no route.
  std::vector<std::string> lines;
  Address address{};
  /// False for a broadcast that is not to be acknowledged.
  bool expects_reply = true;
};

/// A request from its arrival until its reply has been handed to the socket.
struct OpenRequest {
  Query query;
  Target target;
  /// These two go to its line; see `Request`.
  Time received = query.arrived;
  std::shared_ptr<Demand> demand = std::make_shared<Demand>();

  bool is_complete = false;
  std::optional<Pdu> reply;

  /// Later than its arrival, if its master has sent it again.
  Time last_asked = query.arrived;
  bool is_given_up = false;
  /// Its master would take its reply for another's.
  bool is_dropped = false;
  bool precedes_write = false;
};

/// The `Request::received` of a request that goes to its line now. Only a write that has waited,
/// for room or through a freeze, counts from its arrival, and so can be stale or overtaken. All
/// others count in the order in which the lines get them, whichever thread has read them.
Time counts_from(const Query& query, Time now, bool was_held_back = false);

/// How long a master waits for a reply, as far as that is known.
struct TimeLimits {
  /// By its rule.
  std::optional<Duration> answer_within;
  /// By `Departures`.
  std::optional<Duration> leaves_after;
};

/// The open requests of one connection: which of them its master still wants, when each may start,
/// and the order in which their replies may leave. It has no I/O and no clock.
class OpenRequests {
 public:
  /// So many may have started. The others are held back.
  static constexpr std::size_t limit = 32;
  /// With those held back. They are open too, since what a request repeats or replaces must be
  /// settled before the older one's reply leaves.
  static constexpr std::size_t capacity = 128;
  /// Requests no further apart than this are pipelined, not repeated.
  static constexpr Duration pipelining_span = 100ms;
  /// A master that only shuts down its sending side does so this soon after its request.
  static constexpr Duration half_close_span = 50ms;

  /// Called once for each request that its master gives up.
  using GivenUp = std::function<void(const OpenRequest&, Duration waited)>;

  explicit OpenRequests(Framing framing, GivenUp on_given_up = nullptr)
      : framing_(framing), on_given_up_(std::move(on_given_up)) {}
  OpenRequests(const OpenRequests&) = delete;
  OpenRequests& operator=(const OpenRequests&) = delete;

  bool empty() const { return requests_.empty(); }
  std::size_t size() const { return requests_.size(); }
  bool is_full() const { return size() >= capacity; }
  /// Whether its master has only the order of replies to tell some of them apart.
  bool goes_by_order() const { return pipelines_; }
  /// Whether one is still with a line.
  bool is_busy() const;

  /// Null if the master has only sent an open request again. Otherwise the new request, which
  /// stays in place until it is complete.
  OpenRequest* add(const Query& query, const TimeLimits& limits = {}, Target target = {});
  /// The next request that may go to its line; null if there is none, or no room for it.
  OpenRequest* start_next(Time now);
  /// The next reply that may leave, framed.
  std::optional<Frame> take_reply(Time now);

  /// The master has closed or reset its connection. Gives how long it had waited, if it left a
  /// request behind. Only the first call counts.
  std::optional<Duration> master_closed(Time at);
  /// No reply can reach the master any more.
  void master_gone();

 private:
  OpenRequest* take_over(std::uint16_t transaction);
  void drop_replies_mistakable_for(const Query& query);
  OpenRequest* read_repeated_by(const Query& query);
  bool is_burst() const;
  Time stamp_received(const Query& query, Time now);
  bool give_up_if_left(OpenRequest& request);
  void give_up(OpenRequest& request, Time at);

  Framing framing_;
  GivenUp on_given_up_;
  std::list<OpenRequest> requests_;
  std::list<OpenRequest>::iterator first_held_ = requests_.end();
  /// How many stand before `first_held_`.
  std::size_t started_ = 0;
  Time last_reply_ = long_ago;
  Time last_write_ = long_ago;
  /// What arrived before then has had to wait for room.
  Time full_until_ = long_ago;
  std::optional<Time> closed_at_;
  /// It has had one id open twice on purpose, so an id says nothing about what it has given up.
  bool pipelines_ = false;
  /// Its master has awaited `limit` replies at once since it was last empty.
  bool is_in_burst_ = false;
  bool is_gone_ = false;
};

}  // namespace rtugate
