#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <utility>

#include "common/base/time.hpp"
#include "common/modbus/pdu.hpp"
#include "gateway/core/master.hpp"
#include "gateway/core/outcome.hpp"

namespace rtugate {

/// Delivers a request's result exactly once, on the thread that ends the request. It cannot be
/// copied, and one that is dropped unused fails its request.
class Completion {
 public:
  using Handler = std::function<void(const Result&)>;

  explicit Completion(Handler handler) : handler_(std::move(handler)) {}
  Completion(Completion&& other) noexcept : handler_(std::exchange(other.handler_, nullptr)) {}
  Completion& operator=(Completion&&) = delete;
  ~Completion() { deliver({if_dropped_}); }

  void deliver(const Result& result) {
    if (const Handler handler = std::exchange(handler_, nullptr)) handler(result);
  }
  /// From now on, nobody may claim that the request never went out.
  void mark_sent() { if_dropped_ = Outcome::interrupted; }

 private:
  Handler handler_;
  Outcome if_dropped_ = Outcome::port_down;
};

/// For how long a request is wanted. The network thread makes it, and keeps `interest` up to date.
struct Demand {
  /// It bears on reads only: a write is carried out whatever becomes of its master.
  enum class Interest {
    /// Its master waits for it.
    keen,
    /// Its master has probably given it up, so it waits behind all others.
    faint,
    /// No reply will be sent, so it need not go out.
    none,
  };

  /// It completes by then, whatever the wire does.
  Time answer_by = never;
  /// It may wait for the line until then, even beyond the line's `queue_timeout`.
  Time may_wait_until = long_ago;
  /// When its master will leave, if that does as it has lately done.
  Time master_leaves_at = never;
  /// No kept reply will do, unless the line only listens.
  bool must_be_fresh = false;
  /// It repeats a read of its master that is still open, so one transaction may answer both.
  bool is_repeat = false;
  std::atomic<Interest> interest = Interest::keen;
};

/// A master's PDU on its way to one line.
struct Request {
  std::shared_ptr<const Master> master;
  Unit unit;
  Address address;
  bool is_broadcast;
  Pdu pdu;
  /// Its wait for the line counts from then. For a write, that is when it reached the gateway, even
  /// if its connection has held it back since; a device's writes keep the order of these times.
  Time received;
  Completion completion;
  /// Never null.
  std::shared_ptr<const Demand> demand = std::make_shared<Demand>();
};

/// Where a line takes its requests.
class LineInbox {
 public:
  virtual ~LineInbox() = default;
  /// Never waits for the line.
  virtual void submit(Request request) = 0;
};

}  // namespace rtugate
