#pragma once

#include <bitset>
#include <list>
#include <memory>
#include <optional>

#include "gateway/core/bus/echo_learner.hpp"
#include "gateway/core/line_observer.hpp"
#include "gateway/core/traffic/traffic_reader.hpp"

namespace rtugate {

/// The gateway as a device on a serial master's wire: which requests are its own, and whether a
/// reply may still be sent. Real devices may share the wire, so it speaks only in its turn.
///
/// Its driver reports what happens, then calls `take_frame`, and comes back by `wake_at`.
class Responder {
 public:
  static constexpr Duration default_answer_within = 1s;
  /// A request beyond these is not carried out, and gets no reply.
  static constexpr std::size_t max_open = 32;

  struct Context {
    LineSettings port;
    /// Those that have a route.
    std::bitset<256> units;
    Duration answer_within = default_answer_within;
    /// It is told of the port and its bytes only.
    std::shared_ptr<LineObserver> observer;
  };

  struct Asked {
    std::uint64_t id = 0;
    Unit unit{};
    Pdu pdu;
    Time arrived;
    std::shared_ptr<Demand> demand;
  };

  /// Neither call may call back.
  class Owner {
   public:
    virtual ~Owner() = default;
    /// `completed` must follow.
    virtual void asked(const Asked& request) = 0;
    /// The request is over, and its master had moved on after `waited`.
    virtual void given_up(const Asked& request, Duration waited, Outcome outcome) = 0;
  };

  Responder(Context context, Owner& owner);
  Responder(const Responder&) = delete;
  Responder& operator=(const Responder&) = delete;

  const Context& context() const { return context_; }
  void reconfigure(Context context) { context_ = std::move(context); }
  /// The adapter may be another.
  void port_opened() { learner_ = {}; }
  /// The port has closed, or the program has closed a virtual one.
  void master_left(Time now);

  /// After a freeze, the bytes may have been waiting since an earlier time.
  void received(Bytes bytes, Time now, Time waiting_since = never);
  /// `reply` is what the master is to get, if anything.
  void completed(std::uint64_t id, Outcome outcome, const std::optional<Pdu>& reply);

  /// The frame to write now, if any. `sent` must follow.
  std::optional<Bytes> take_frame(Time now);
  void sent(Time at);
  Time wake_at() const;

  /// Whether no request is open.
  bool is_idle() const { return open_.empty(); }
  Echo echo() const;

 private:
  struct Open : Asked {
    Time last_asked;
    /// How long its master waited, the first time that it moved on.
    std::optional<Duration> gave_up_after;
    /// Another write has come since, so the same bytes again are a new request.
    bool precedes_write = false;
    std::optional<Outcome> outcome;
    std::optional<Pdu> reply;
  };
  using Place = std::list<Open>::iterator;

  void heard(const HeardFrame& frame);
  void learn_echo(const HeardFrame& frame);
  void take_request(const HeardFrame& frame);
  void ask(Open& request);
  void move_on(Time at);
  void close(Place request);
  Time send_at() const;
  Time deadline() const;

  Context context_;
  Owner& owner_;
  TrafficReader reader_;
  EchoLearner learner_;
  std::list<Open> open_;
  /// The request whose turn it is.
  Place awaited_ = open_.end();
  std::uint64_t last_id_ = 0;
  /// Of the last bytes that may have waited: since when, and when they were read.
  Time waited_since_ = long_ago;
  Time waited_until_ = long_ago;
  /// Since the last good frame.
  std::size_t noise_bytes_ = 0;

  Frame sent_;
  /// It is a copy of its request, so its echo would look like a new one.
  bool sent_equals_request_ = false;
  /// What comes next shows whether the adapter echoes.
  bool is_learning_ = false;
};

}  // namespace rtugate
