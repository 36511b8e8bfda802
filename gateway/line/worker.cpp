#include "gateway/line/worker.hpp"

#include <algorithm>
#include <utility>

#include "common/base/log.hpp"
#include "gateway/line/devices_slot.hpp"
#include "gateway/line/inbox.hpp"
#include "gateway/line/port.hpp"

namespace rtugate {
namespace {

/// A flood must keep neither the wire nor a reload or the health check waiting.
constexpr std::size_t requests_at_once = 32;
constexpr Duration between_tries_to_borrow = 10ms;
/// A port that was found silent so lately need not be read. It is an eighth of the shortest gap.
constexpr Duration as_good_as_now = 200us;

/// How much earlier than the end of a gap to wake, so as to wait out the rest actively. It follows
/// how late this machine's timers are, and settles where four wake-ups in five are in time.
class WakeLead {
 public:
  Duration value() const { return value_; }
  void observe(Duration lateness) {
    value_ = std::clamp<Duration>(value_ + (lateness > value_ ? 4us : -1us), 0us, 100us);
  }

 private:
  Duration value_ = 50us;
};

}  // namespace

class Worker::Loop {
 public:
  Loop(std::shared_ptr<PortThread> thread, LineContext context, std::shared_ptr<DevicesSlot> slot)
      : thread_(std::move(thread)), line_(std::move(context)), slot_(std::move(slot)) {
    thread_->run([this] {
      for (take_turn(long_ago); !has_ended_;) take_turn(wait());
    });
  }
  Loop(const Loop&) = delete;
  Loop& operator=(const Loop&) = delete;
  ~Loop() {
    stop([this] { has_ended_ = true; });
    thread_->join();
  }

  void submit(Request request) {
    if (inbox_.put(std::move(request))) thread_->wake();
    if (thread_->is_blocked()) stand_in(Clock::now(), long_ago);
  }

  Time stand_in(Time now, Time running_since) {
    Time again_at = never;
    thread_->stand_in(now, running_since, [&](bool has_blocked) {
      if (has_blocked) {
        const std::string problem = blocked_driver(line_.settings().transport.name());
        log::error("line {} is down, and its masters get an exception until it is back: {}",
                   line_.settings().name, problem);
        line_.driver_blocked(problem, now);
      }
      submit(inbox_.take());
      again_at = line_.expire_requests(Clock::now());
    });
    return again_at;
  }

  void reconfigure(LineContext context, std::shared_ptr<DevicesSlot> slot) {
    thread_->post([this, next = Change{std::move(context), std::move(slot)}]() mutable {
      change_ = std::move(next);
    });
  }

  void stop(std::function<void()> done) {
    thread_->post([this, done = std::move(done)]() mutable {
      line_.stop(Clock::now());
      when_stopped_.push_back(std::move(done));
    });
  }

  bool check_progress(Duration patience) { return thread_->check_progress(patience); }

 private:
  struct Change {
    LineContext context;
    std::shared_ptr<DevicesSlot> slot;
  };

  /// Does all that the line wants done now.
  void take_turn(Time port_was_silent) {
    for (const PortThread::Task& task : thread_->take_tasks()) {
      submit(inbox_.take());  // they came before it
      task();
    }
    submit(inbox_.take(requests_at_once));
    Time now = Clock::now();
    port_.advance(now);
    // First, so that a late wake-up is not taken for silence.
    if (now > port_was_silent + as_good_as_now) now = port_.read();
    line_.advance(now);
    if (!line_.is_transacting()) between_transactions(now);
    if (const auto outgoing = line_.take_frame(now)) port_.write(*outgoing);
  }

  void submit(std::list<Request> requests) {
    for (Request& request : requests) line_.submit(std::move(request), Clock::now());
  }

  /// Returns when there may be more to do. Gives when it last found the port silent.
  Time wait() {
    if (thread_->unblock()) {
      log::info("line {}: its driver has returned", line_.settings().name);
      line_.driver_returned();
      return long_ago;
    }
    const Line::Wake wake = stopped_ ? Line::Wake{never, false} : line_.wake_at();
    // On a slow line, to wait actively would gain about a thousandth of its time.
    const bool wakes_early = wake.ends_gap && line_.settings().defaults.wire.baud > 19200;
    const Time wake_at = wakes_early ? wake.at - lead_.value() : wake.at;
    const Time now = Clock::now();
    if (wake_at <= now) {
      while (Clock::now() < wake.at) {
      }
      return long_ago;
    }
    Watch watch = port_.watch();
    const Time borrow_at = has_devices_ || stopped_ ? never : now + between_tries_to_borrow;
    watch.until = std::min(
        {watch.until, wake_at, borrow_at, when_stopped_.empty() ? never : line_.stops_at()});
    // A request that may be answered from memory has no gap to wait for.
    if (!inbox_.sleep_until(line_.has_cache() ? never : watch.until) || !thread_->sleep(watch))
      return long_ago;
    if (wakes_early) lead_.observe(Clock::now() - wake_at);
    return watch.until;
  }

  void between_transactions(Time now) {
    if (!when_stopped_.empty()) {
      if (now < line_.stops_at()) return;
      stopped_ = true;
      leave_port();
      for (const auto& done : std::exchange(when_stopped_, {})) done();
    }
    if (stopped_) return;
    if (change_) apply(*std::exchange(change_, std::nullopt));
    if (!has_devices_) take_port();
    if (const auto request = line_.take_reopen_request(now)) port_.renew(request->trouble);
    log_echo();
  }

  /// The port opens once its last worker has given back what is known about its devices.
  void take_port() {
    auto devices = slot_->borrow();
    if (!devices) return;
    devices->inherit_owed(std::exchange(last_ports_, {}));
    line_.exchange_devices(std::move(*devices));
    has_devices_ = true;
    port_.reopen(false);
  }

  void leave_port() {
    port_.close();
    line_.port_reopening(Clock::now());
    if (!std::exchange(has_devices_, false)) return;
    PortDevices devices = line_.exchange_devices({});
    last_ports_.inherit_owed(devices);
    slot_->give_back(std::move(devices));
  }

  void apply(Change change) {
    const LineSettings& before = line_.settings();
    const LineSettings& after = change.context.settings;
    const bool same_adapter = after.transport.name() == before.transport.name();
    // These apply only when the port is opened. A line that sends sets its wire for each frame.
    const bool same_opening =
        same_adapter && after.framing == before.framing &&
        after.transaction_ids == before.transaction_ids && after.lengths == before.lengths &&
        after.direction == before.direction && after.listen_only == before.listen_only &&
        (!after.listen_only || after.defaults.wire == before.defaults.wire);
    if (after != before) {
      log::info("line {}: changed settings apply, {}", after.name, to_string(after.defaults.wire));
    }
    if (change.slot != slot_) {
      leave_port();
      slot_ = std::move(change.slot);
    } else if (!same_opening && has_devices_) {
      port_.reopen(same_adapter);
    }
    line_.reconfigure(std::move(change.context));
  }

  void log_echo() {
    const Echo echo = line_.echo();
    if (line_.settings().echo != Echo::automatic || echo == Echo::automatic) return;
    if (std::exchange(logged_echo_, echo) == echo) return;
    if (echo == Echo::no) {
      log::info("line {}: learned that the adapter does not echo", line_.settings().name);
      return;
    }
    log::info(
        "line {}: learned that the adapter echoes. Until that is learned after each opening, a "
        "slow echo of a write can pass for its acknowledgement; set \"echo\": true to rule it out",
        line_.settings().name);
  }

  std::shared_ptr<PortThread> thread_;
  Inbox inbox_;
  Line line_;
  std::shared_ptr<DevicesSlot> slot_;
  bool has_devices_ = false;
  /// What was owed at the port that it has left. No name shows that the next is another.
  PortDevices last_ports_;
  Port port_{line_, *thread_};
  WakeLead lead_;
  std::optional<Change> change_;
  Echo logged_echo_ = Echo::automatic;
  std::vector<std::function<void()>> when_stopped_;
  bool stopped_ = false;
  bool has_ended_ = false;
};

Worker::Worker(std::shared_ptr<PortThread> thread, LineContext context,
               std::shared_ptr<DevicesSlot> slot)
    : loop_(std::make_unique<Loop>(std::move(thread), std::move(context), std::move(slot))) {}

Worker::~Worker() = default;

void Worker::submit(Request request) { loop_->submit(std::move(request)); }

void Worker::reconfigure(LineContext context, std::shared_ptr<DevicesSlot> slot) {
  loop_->reconfigure(std::move(context), std::move(slot));
}

void Worker::stop(std::function<void()> done) { loop_->stop(std::move(done)); }

Time Worker::stand_in(Time now, Time running_since) { return loop_->stand_in(now, running_since); }

bool Worker::check_progress(Duration patience) { return loop_->check_progress(patience); }

}  // namespace rtugate
